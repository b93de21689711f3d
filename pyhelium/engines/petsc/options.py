"""PETSc's options on pyhelium's command line."""

import os
import re

# Nearly all of PETSc's options have an underscore. The rest are listed, so that a slip such as
# -json is refused.
_PLAIN = (
    "checkfunctionlist checkstack citations display geometry help history info log malloc mpidump "
    "noshared nox python saws shared tmp version"
)
# A word that starts with -o is our own option and a file's name, but for PETSc's few.
_FLAG = re.compile(
    r"-(?!o(?!ptions_|bjects_|n_error_|mp_num_))[a-z][a-z\d]*_\w+|-("
    + _PLAIN.replace(" ", "|")
    + ")"
)
_NOT_A_VALUE = re.compile(r"-[^\d.]|.*\.toml$|[^:]*\.h5$")

from_command_line: list[str] = []


def take_from(arguments: list[str]) -> list[str]:
    """Move flags such as -log_view, each with its value if any, to PETSC_OPTIONS."""
    ours: list[str] = []
    theirs: list[str] = []
    after_flag = False
    for index, argument in enumerate(arguments):
        if argument == "--":
            ours += arguments[index:]
            break
        is_flag = bool(_FLAG.fullmatch(argument))
        is_value = after_flag and not _NOT_A_VALUE.match(argument)
        (theirs if is_flag or is_value else ours).append(argument)
        after_flag = is_flag
    if theirs:
        quoted = [f'"{word}"' if " " in word else word for word in theirs]
        os.environ["PETSC_OPTIONS"] = " ".join([os.environ.get("PETSC_OPTIONS", ""), *quoted])
    from_command_line[:] = theirs
    return ours
