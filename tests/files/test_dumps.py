POSTS = """<?xml version="1.0" encoding="utf-8"?>
<posts>
  <row Id="1" PostTypeId="1" Score="-2" Title="Is $a&lt;b$?" Tags="&lt;order&gt;&lt;sets&gt;" Body="&lt;p&gt;Q" />
  <row Id="2" PostTypeId="5" Body="a tag's wiki" />
  <row Id="3" PostTypeId="1" Body="unclosed />
  <row Id="4" PostTypeId="2" ParentId="1" Body="Yes&#xB;&#xA;so" />
  <row Id="5" PostTypeId="1" Title="New" Tags="|a|b-c|" Body="" />
</posts>
"""


def page(number, title, *texts, extra="<ns>0</ns>"):
    revisions = "".join(f"<revision><id>9</id><text>{text}</text></revision>\n" for text in texts)
    return f"<page><title>{title}</title>{extra}<id>{number}</id>\n{revisions}</page>\n"


def export(*pages, host="wiki.example.org"):
    site = f"<siteinfo><dbname>w</dbname><base>https://{host}/wiki/Main_Page</base></siteinfo>"
    return f'<mediawiki xmlns="http://www.mediawiki.org/xml/export-0.11/">{site}\n{"".join(pages)}</mediawiki>'


def test_posts(write, read):
    outcome = read(write("math.stackexchange.com/Posts.xml", POSTS))
    assert outcome.column("id") == [f"math.stackexchange.com:{number}" for number in (1, 4, 5)]
    assert outcome.column("title") == ["Is $a<b$?", "Is $a<b$?", "New"]
    assert outcome.column("tags") == [["order", "sets"], ["order", "sets"], ["a", "b-c"]]
    assert outcome.column("text") == ["<p>Q", "Yes \nso", ""]
    assert (outcome.records[0]["score"], outcome.records[1]["url"]) == (-2, "https://math.stackexchange.com/a/4")
    assert [problem.split()[0] for problem in outcome.problems] == ["math.stackexchange.com/Posts.xml:5:"]


def test_two_dumps_share_no_id(write, read):
    wikis = [write(f"{host}.xml", export(page(1, "A", "a"), host=host)) for host in ("a.org", "b.org")]
    assert len(set(read(write("a/Posts.xml", POSTS), write("b/Posts.xml", POSTS), *wikis).column("id"))) == 8


def test_a_long_dump_loses_no_row_and_a_cut_one_says_so(write, read):
    rows = "".join(f'<row Id="{n}" PostTypeId="1" Body="{"x" * (n % 50)}"/>\n' for n in range(1, 9000))
    outcome = read(write("Posts.xml", f"<posts>\n{rows}"))
    assert outcome.places == [f"Posts.xml:{n + 1}" for n in range(1, 9000)]
    assert len(outcome.problems) == 1 and "cut short" in outcome.problems[0]


def test_wiki_export(write, read):
    pages = [
        page(1, "Prime number", "old", "&lt;math&gt;p&lt;/math&gt;"),
        page(2, "Prime", "#REDIRECT [[Prime number]]"),
        page(3, "Template:Box", "x", extra="<ns>10</ns>"),
        page(4, "Broken", "a < b"),
        page(5, "Last", "z"),
    ]
    outcome = read(write("dump.xml", export(*pages)))
    assert outcome.column("id") == ["w@wiki.example.org:1", "w@wiki.example.org:5"]
    assert outcome.column("text") == ["<math>p</math>", "z"]
    assert outcome.records[0]["url"] == "https://wiki.example.org/wiki/Prime_number"
    assert [problem.split()[0] for problem in outcome.problems] == ["dump.xml:13:"]
    assert "skipped 2" in outcome.notes[0]
