"""The files and commands of docs/tutorials/learned_function.md, read from the page itself."""

from tests.manual.pages import commands, files, text

PAGE, FILES, COMMANDS = (read("learned_function") for read in (text, files, commands))
FIRST_RETRAINING = COMMANDS.index(["planloop", "retrain", "dock"])
