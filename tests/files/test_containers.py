import json

import pytest

RECORDS = [{"id": "a", "title": "One", "text": "$x$, café"}, {"id": "b", "title": "Two", "text": 'say "hi"\nthen'}]
ROWS = 'a,One,"$x$, café"\nb,Two,"say ""hi""\nthen"\n'
LINES = "\n".join(map(json.dumps, RECORDS))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.jsonl", f"\n{LINES}\n\n"),
        ("a.jsonl", LINES.replace('"id"', '"ID"').replace('"text"', '" Text"')),
        ("a.jsonl", json.dumps(RECORDS, indent=2)),
        ("a.json", LINES),
        ("a.json", json.dumps(RECORDS)),
        ("a.json", "\n".join(json.dumps(record, indent=1) for record in RECORDS)),
        ("a.json", json.dumps({"title": "Export", "data": RECORDS, "next": None})),
        ("a.json", json.dumps({"meta": {"v": 1}, "notes": RECORDS}, indent=2)),
        ("a.json", json.dumps({r["id"]: {"title": r["title"], "text": r["text"]} for r in RECORDS})),
        ("export", LINES),
        ("export.txt", "id,title,text\n" + ROWS),
        ("a.csv", "ID, Title ,TEXT\n" + ROWS),
        ("a.csv", "Title,,\nExported in May\n\nid,title,text\n,,\n" + ROWS + "\n,,\n"),
        ("a.CSV", 'sep=;\nid;title;text;\na;One;$x$, café;\nb;Two;"say ""hi""\nthen";\n'),
        ("a.tsv", 'id\ttitle\ttext\na\tOne\t$x$, café\nb\tTwo\t"say ""hi""\nthen"\n'),
    ],
)
def test_every_shape_gives_the_same_records(write, read, name, content):
    outcome = read(write(name, content))
    assert (outcome.records, outcome.problems, outcome.notes) == (RECORDS, [], [])


def test_a_bad_line_is_reported_and_the_others_go_in(write, read):
    lines = ["oops", '{"text": "a"}', r'{"text": "\alpha"}', "[1]", '{"id": 7, "body": "b"}', '{"text": "c", "n": NaN}']
    outcome = read(write("a.jsonl", "\n".join([*lines, "[" * 100_000, r'{"text": "\ud83d"}'])))
    assert outcome.column("text") == ["a", "c", "?"]
    assert [problem.split()[0] for problem in outcome.problems] == [
        "a.jsonl:1:",
        "a.jsonl:3:",
        "a.jsonl:4:",
        "a.jsonl:5",
        "a.jsonl:7:",
    ]
    assert "written twice" in outcome.problems[1]
    assert "'body'" in outcome.problems[3] and "--text-field" in outcome.problems[3]


def test_a_bad_element_of_an_array_costs_no_other(write, read):
    outcome = read(write("a.json", '[\n {"text": "a"},\n {\n  "text": oops,\n  "n": [\n   {}]},\n {"text": "c"}\n]'))
    assert (outcome.column("text"), outcome.places) == (["a", "c"], ["a.json:2", "a.json:7"])
    assert [problem.split()[0] for problem in outcome.problems] == ["a.json:4:"]


def test_a_long_array_is_read_across_buffers_and_its_cut_end_reported(write, read):
    records = [{"id": n, "text": "é\\" * (n % 97) * (1000 if n == 50 else 1), "ok": True} for n in range(3000)]
    outcome = read(write("a.json", json.dumps(records)[:-1]))
    assert outcome.records == records
    assert "cut short" in outcome.problems[0]


def test_a_comment_above_an_array_costs_no_record(write, read):
    outcome = read(write("a.json", "// exported\n" + json.dumps(RECORDS)))
    assert (outcome.records, len(outcome.problems)) == (RECORDS, 1)


def test_an_empty_text_cell_is_no_missing_column(write, read):
    outcome = read(write("a.csv", "id,title,text\n1,One,\n"))
    assert (outcome.records, outcome.notes) == ([{"id": "1", "title": "One", "text": ""}], [])


def test_fields_of_varying_type_pass_through(write, read):
    records = [{"id": 0, "title": 5, "text": ["a"], "year": 1}, {"id": "b", "text": None, "year": {"from": "x"}}]
    assert read(write("a.jsonl", "\n".join(map(json.dumps, records)))).records == records


def test_chosen_fields(write, read):
    name = write("a.jsonl", '{"id": 1, "Slug": "s", "text": "t", "Body": "b"}\n{"id": 2, "Body": "c"}')
    outcome = read(name, id_field="slug", text_field="body", title_field="slug", format="md")
    assert outcome.records == [
        {"id": "s", "title": "s", "text": "b", "original_id": 1, "original_text": "t", "format": "markdown"}
    ]
    assert "--id-field 'slug'" in outcome.problems[0]


def test_a_title_without_text_is_kept_and_noted_once(write, read):
    outcome = read(write("a.csv", "title,body\na,b\nc,d\n"))
    assert outcome.column("title") == ["a", "c"]
    assert len(outcome.notes) == 1 and "--text-field" in outcome.notes[0]


@pytest.mark.parametrize("options", [{}, {"text_field": "bdy"}, {"text_field": "body", "id_field": "no"}])
def test_a_missing_column_is_one_problem_that_lists_the_columns(write, read, options):
    outcome = read(write("a.csv", "key;body\n1;a\n2;b\n"), **options)
    assert not outcome.records
    assert len(outcome.problems) == 1 and "'key', 'body'" in outcome.problems[0]


def test_bad_rows_are_reported_and_the_others_go_in(write, read):
    outcome = read(write("a.csv", 'id,text\n1,"open\n2,fine\n3,f(x,y)\n4\n5,"last"\n'))
    assert outcome.column("id") == ["2", "5"]
    assert [problem.split()[0] for problem in outcome.problems] == ["a.csv:2:", "a.csv:4:", "a.csv:5:"]


def test_a_quote_in_unquoted_tsv_is_text(write, read):
    outcome = read(write("a.tsv", 'id\ttext\n1\t"Nice" sets\n2\t"open\n3\tend\n'))
    assert outcome.column("text") == ['"Nice" sets', '"open', "end"]


def test_long_cells_and_list_cells(write, read):
    outcome = read(write("a.csv", f'text,formulas,tags\n{"x" * 200_000},"[0,1]","[""a"", ""b""]"\n'))
    (record,) = outcome.records
    assert (len(record["text"]), record["formulas"], record["tags"]) == (200_000, ["[0,1]"], ["a", "b"])
