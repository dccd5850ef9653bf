"""What `ingest` and `sync` say of formulas they could not read, and of files they passed over."""

import json

import pytest

NOTE = {"n/a.md": "$A\\within B$, $B\\within C\\oddly$, $\\frac{1}{2$ and $x$"}


@pytest.mark.parametrize("verb", [["ingest"], ["sync"], ["ingest", "--dry-run"]])
def test_unknown_commands_are_named_with_advice_that_works(embedded, write, command, verb):
    write({**NOTE, "defs.txt": "\\newcommand{\\within}{\\subseteq}\\newcommand{\\oddly}{'}"})
    report = json.loads(command(*verb, "n", "--json", *embedded.options)[1])
    assert (report["repaired"], list(report["unknown_commands"].items())) == (3, [("\\within", 2), ("\\oddly", 1)])
    output = command(*verb, "n", *embedded.options, "--index", "other")[1]
    assert "2 of 4 formulas hold an unknown command: \\within (2), \\oddly (1)." in output
    assert "--macros FILE" in output
    output = command(*verb, "n", "--macros", "defs.txt", *embedded.options)[1]
    assert "unknown" not in output
    assert "1 of 4 formulas needed a repair." in output


@pytest.mark.parametrize("verb", ["ingest", "sync"])
def test_a_folder_with_nothing_readable_fails(embedded, write, command, verb):
    write({"n/a.png": "", "n/b.xyz": "?"})
    status, _, errors = command(verb, "n", *embedded.options)
    assert (status, "nothing in this folder could be read" in errors) == (1, True)
    (write({}) / "empty").mkdir()
    assert command(verb, "empty", *embedded.options, "--index", "new")[0] == 1


@pytest.mark.parametrize("verb", ["ingest", "sync"])
def test_many_notes_of_one_kind_do_not_hide_another(embedded, write, command, verb):
    write({f"n/{number}.md": "" for number in range(40)} | {"n/z.tex": "Text \\input{absent}"})
    errors = command(verb, "n", *embedded.options)[2]
    assert "absent" in errors
    assert "and 21 more" in errors
