from . import DOCS, PAGES, fresh

for name in PAGES:
    (DOCS / name).write_text(fresh(name), "utf-8", newline="\n")
