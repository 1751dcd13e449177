"""Only the procedure may store: fail on a use of Dongle.burn or Dongle.lock anywhere else."""

import ast
import re
import sys
from pathlib import Path

MAY_STORE = ("procedure", "dongle")


def stores(node):
    if isinstance(node, ast.Attribute):
        # A recipe has a `lock` too, but that one is never called, and belongs to no dongle.
        of_a_dongle = "dongle" in ast.unparse(node.value).lower()
        return node.attr == "burn" or (node.attr == "lock" and of_a_dongle)
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
        sends_verb = any(re.match(r"f?.(burn|lock)\b", ast.unparse(each)) for each in node.args)
        return node.func.attr == "lock" or (node.func.attr == "request" and sends_verb)
    return False


def faults(package):
    return sorted(
        {
            f"{path}:{node.lineno}: only procedure/ may burn or lock. Run a Job."
            for path in Path(package).rglob("*.py")
            if path.relative_to(package).parts[0] not in MAY_STORE
            for node in ast.walk(ast.parse(path.read_text("utf-8")))
            if stores(node)
        }
    )


if __name__ == "__main__":
    sys.exit("\n".join(faults(sys.argv[1])) or None)
