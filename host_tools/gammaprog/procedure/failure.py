"""After a job has failed: put the outputs back, or say how to finish the burn."""

from gammacore.errors import NOTHING_WRITTEN, DongleError, GammaprogError

from ..errors import PanelChangedError
from ..recipes.on_panel import finishing_recipe
from .job import Job


def clear_up(job: Job, error: BaseException) -> None:
    """Add to `error` what it means for the panel. If the panel was changed, raise that instead."""
    if isinstance(error, DongleError) and job.storing:
        _count_earlier_burns(job, error)
    if not job.hold or job.verified:
        return
    if may_have_stored(job, error):
        _keep_own_codes(job, error)
        return
    job.hold.put_back()
    # The other panel's light or memory is no fault of the first.
    looks_like_a_fault = isinstance(error, GammaprogError) and type(error) is not PanelChangedError
    was_swapped = job.hold.is_lost and not job.store_sent  # a burn itself loads registers
    if was_swapped and looks_like_a_fault:
        raise PanelChangedError from error


def may_have_stored(job: Job, error: BaseException) -> bool:
    dongle_says_none = isinstance(error, DongleError) and error.written == 0
    return job.store_sent and not dongle_says_none


def _count_earlier_burns(job: Job, error: DongleError) -> None:
    """The dongle's `written`, and its last sentence, are about one request alone."""
    error.fields["written"] = str(job.written + (error.written or 0))
    if job.written:
        cause = error.message.removesuffix(NOTHING_WRITTEN)
        error.message = f"{cause} {job.written} words had been burned before that."
    elif not job.store_sent:
        error.message += NOTHING_WRITTEN
    error.args = (error.message,)


def _keep_own_codes(job: Job, error: BaseException) -> None:
    if job.has_own_codes:
        recipe = finishing_recipe(job.recipe, map(job.held.memory, job.recipe.banks))
        if how_to_finish := job.front_end.keep_unfinished(recipe):
            error.add_note(how_to_finish)
