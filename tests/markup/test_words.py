import re

import pytest

from mathbridge.analyzers.markup import read_markup

WORDS = [
    ("text", "Go\u0308del", "Gödel"),
    ("text", r"costs \$5 by \eqref{key}, $x$", "costs 5 by"),
    ("markdown", "---\nlayout: post\n---\n# Head {#key}\n**bo**ld _it_ snake_case", "Head bold it snake_case"),
    ("markdown", "[link](http://a.org/b_(c)) ![alt](x.png) [ref][key][^1]\n\n[key]: http://a.org", "link alt ref"),
    ("markdown", "```python\nprint\n```\n`code` <http://a.org> &eacute;t&eacute;", "print code été"),
    ("markdown", '{% include f.html id="key" note="side note" %}{{ site.url }}text{: .wide}', "side note text"),
    ("markdown", "| a | b |\n|---|:-:|\n|c|d|\n\n> - [x] done", "a b c d done"),
    ("markdown", "---\n\nNot front matter.\n\n---\n", "Not front matter"),
    (
        "markdown",
        "[[Roots|the roots]] [[Ring#Ideal]] ![[a.png]] ==hot== %%no%% end ^a1b2c3",
        "the roots Ring Ideal hot end",
    ),
    ("markdown", "{term}`ring` {ref}`shown <key>` {cite}`key` :numref:`key` @fig-key \\@ref(eq:a)", "ring shown"),
    ("markdown", "\\begin{proof}So \\emph{it} is\\index{no}.\\end{proof}\n```{figure} a.png\ncap\n```", "So it is cap"),
    ("tex", r"\def\r#1{\ref{s:#1}}\def\t#1#2{\label{#1}\emph{#2}}\r{key} \t{key}{word} \begin{box}{key}in", "word in"),
    ("tex", '\\usepackage[ngerman]{babel}\\begin{document}K"orper Stra"se', "Körper Straße"),
    ("xml", "<p>one<idx>no</idx> <q>two</q><latex-image>\\draw</latex-image></p>", "one two"),
    ("tex", r"\section{One}\label{key}Two \cite[p.~3]{key} \emph{th}ree % no", "One Two three"),
    ("tex", r"G\"odel, \'{e}tale, Erd\H{o}s, \v Cech, Gau\ss, na\"\i ve", "Gödel étale Erdős Čech Gauß naïve"),
    ("tex", r"\href{http://a.org/%20}{link} \PMlinkname{shown}{Key} \textcolor{red}{hot}", "link shown hot"),
    ("tex", r"\begin{tabular}{cc}a&b\\[2pt]c\end{tabular}\includegraphics[width=2cm]{f.png}\vskip 3pt", "a b c"),
    ("tex", r"\begin{theorem}[Euler]\begin{verbatim}code\end{verbatim}\end{theorem}", "Euler code"),
    (
        "tex",
        r"\usepackage{a} stray \def\FT{Fourier transform}\begin{document}The \FT.\end{document}x",
        "The Fourier transform",
    ),
    ("tex", r"\begin{tikzpicture}\draw (0,0) circle;\end{tikzpicture}after", "after"),
    ("html", "<title>T</title><style>p{}</style><nav>menu</nav><p>one</p><p>t<b>w</b>o<br>three</p>", "one two three"),
    ("html", '<a href="x>y" title=z>link</a><!-- no --><sup hidden>no</sup> a < b &amp; c', "link a b c"),
    ("html", "<header>site</header><main><header>own</header></main><footer>site</footer>", "own"),
    ("html", '<span class="katex"><math><mi>x</mi></math><span class="katex-html">x</span></span>so', "so"),
    ("xml", '<!DOCTYPE a [<!ENTITY e "Euler">]><a><b>&e;</b><p>one</p><p><![CDATA[two]]></p></a>', "Euler one two"),
    ("wikitext", "== Head ==\n'''[[target|shown]]''' [[ring]]s{{cite web|url=a|title={{b}}}}", "Head shown rings"),
    ("wikitext", "[[File:a.png|thumb|200px|A [[cap]]]] [http://a.org site] [[Category:B]] [[de:C]]", "A cap site"),
    ("wikitext", '{| class="t"\n|-\n! scope="col" | a !! b\n|-\n| style="x" | c || d\n|}__NOTOC__', "a b c d"),
    ("wikitext", '{{math theorem|name=Rolle|statement=It holds}}<ref name="k">note</ref>', "Rolle It holds note"),
    ("rst", ".. _key:\n\nHead\n====\n\n**b** `link <http://a.org>`_ :ref:`key` [1]_ :term:`ring`", "Head b link ring"),
    ("rst", ".. figure:: a.png\n   :width: 3\n\n   Caption\n\n.. code:: python\n\n   pass\n\n.. no", "Caption pass"),
]
TITLES = [
    ("text", "First line", None),
    ("markdown", '---\nTitle: "The $\\beta$ \\"law\\""\n---\n# Other', 'The $\\beta$ "law"'),
    ("markdown", "+++\ntitle = 'Rings'\n+++\n", "Rings"),
    ("markdown", "---\ntitle: >\n  Two\n  lines\n---\n", "Two lines"),
    ("markdown", "###### Licence\n```\n# comment\n```\n# On *the* $L^2$ norm #\n", "On the $L^2$ norm"),
    ("markdown", "Underlined\n=====\n", "Underlined"),
    ("markdown", "intro\n\n## Second level\n", "Second level"),
    (
        "tex",
        r"\def\R{\mathbb{R}}\title[short]{On \\ $\R$}\begin{document}\section{No}\end{document}",
        r"On $\mathbb{R}$",
    ),
    ("tex", r"\title{Rings\thanks{Funded.}}", "Rings"),
    ("tex", "%\\title{No}\n\\section*{First}\\section{Second}", "First"),
    ("html", "<title>Rings | A site</title><h1>Rings</h1>", "Rings"),
    ("html", "<title>Rings &amp; fields</title><h1>A site</h1>", "Rings & fields"),
    ("html", "<title>x2</title><h1><math><msup><mi>x</mi><mn>2</mn></msup></math></h1>", "$x^{2}$"),
    ("xml", "<article><title>No</title><article-title>On <italic>it</italic></article-title></article>", "On it"),
    ("rst", "=====\nRings\n=====\n\nPart\n----\n", "Rings"),
]


@pytest.mark.parametrize(("format", "text", "words"), WORDS)
def test_markup_is_no_words(format, text, words):
    prose = " ".join(piece for piece in read_markup(text, format).pieces if isinstance(piece, str))
    assert re.findall(r"\w+", prose) == words.split()


@pytest.mark.parametrize(("format", "text", "title"), TITLES)
def test_title(format, text, title):
    assert read_markup(text, format).title == title


def test_pieces_are_in_reading_order():
    markup = read_markup("Let <i>$a$</i> be $b$.", "html")
    assert markup.pieces == ["Let ", markup.formulas[0], " be ", markup.formulas[1], "."]
