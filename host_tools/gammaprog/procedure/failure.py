"""After a job has failed: put the outputs back, or say how to finish the burn."""

from gammacore.errors import NOTHING_WRITTEN, DongleError, GammaprogError

from ..errors import PanelChangedError
from ..recipes.on_panel import finishing_recipe
from .job import Found, Goal, Job


def clear_up(job: Job, found: Found, error: BaseException) -> None:
    """Add to `error` what it means for the panel. If the panel was changed, raise that instead."""
    if isinstance(error, DongleError) and job.goal is Goal.BURN:
        _count_earlier_burns(found, error)
    if not found.hold or found.verified:
        return
    if may_have_stored(found, error):
        if job.own_codes or found.vcom or found.taps:
            recipe = finishing_recipe(found.recipe, map(found.hold.memory, found.recipe.banks))
            if how_to_finish := job.front_end.keep_unfinished(recipe):
                error.add_note(how_to_finish)
        return
    found.hold.put_back()
    # The other panel's light or memory is no fault of the first.
    looks_like_a_fault = isinstance(error, GammaprogError) and type(error) is not PanelChangedError
    was_swapped = found.hold.is_lost and not found.store_sent  # a burn itself loads registers
    if was_swapped and looks_like_a_fault:
        raise PanelChangedError from error


def may_have_stored(found: Found, error: BaseException | None) -> bool:
    dongle_says_none = isinstance(error, DongleError) and error.written == 0
    return found.store_sent and not dongle_says_none


def _count_earlier_burns(found: Found, error: DongleError) -> None:
    """The dongle's `written`, and its last sentence, are about one request alone."""
    error.fields["written"] = str(found.written + (error.written or 0))
    if found.written:
        cause = error.message.removesuffix(NOTHING_WRITTEN)
        error.message = f"{cause} {found.written} words had been burned before that."
    elif not found.store_sent:
        error.message += NOTHING_WRITTEN
    error.args = (error.message,)
