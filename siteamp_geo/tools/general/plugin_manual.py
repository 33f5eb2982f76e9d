"""The manual as web pages for the plugin: those of docs/, and one for each tool in each language.

A tool has a page of its own because Windows drops the #fragment of a link to a file.
"""

import re
from collections.abc import Collection, Mapping
from html import escape

from siteamp_geo.language import LANGUAGES, tr, use_language
from siteamp_geo.runtime.declaration import Parameter, Tool
from siteamp_geo.tools import catalogue
from siteamp_geo.tools.general.plugin_words import choice_label

_STYLE = (  # as is
    'body{font:15px/1.6 "Segoe UI","Yu Gothic UI","Hiragino Sans","Noto Sans CJK JP",sans-serif;color:#1d2530;'
    "max-width:62em;margin:2em auto;padding:0 1em}img{max-width:100%}table{border-collapse:collapse}"
    "th,td{border:1px solid #d5dae0;padding:.3em .6em;text-align:left;vertical-align:top}"
    "pre{background:#f4f5f7;padding:.7em;overflow:auto}"
)
_TOPICS = ("qgis", "town", "fetch", "input", "tables", "shaking", "methods", "validation", "limits")


def _anchored(heading: re.Match[str]) -> str:
    """With the id that GitHub gives it, which the pages' links use."""
    name = re.sub(r"<[^>]+>|&\w+;|[^\w\- ]", "", heading[2]).lower().replace(" ", "-")
    return f'<{heading[1]} id="{name}">{heading[2]}</{heading[1]}>'


def _page(markdown: str, language: str, sources: Collection[str]) -> bytes:
    """Links to other `sources` lead to their pages, and those to files that are not shipped become text."""
    from markdown_it import MarkdownIt

    def relinked(link: re.Match[str]) -> str:
        path, sign, fragment = link[1].partition("#")
        if not path or "://" in path:
            return link[0]
        target = re.sub(r"\.md$", ".html", path) + sign + fragment
        return f'<a href="{target}">{link[2]}</a>' if path in sources else link[2]

    body = MarkdownIt().enable("table").render(markdown)
    body = re.sub(r'<a href="([^"]*)">(.*?)</a>', relinked, body, flags=re.DOTALL)
    body = re.sub(r"<(h[1-6])>(.*?)</\1>", _anchored, body)
    head = f'<meta charset="utf-8"><title>SiteAmp: {escape(_title(markdown))}</title><style>{_STYLE}</style>'
    return (
        f'<!DOCTYPE html>\n<html lang="{language}"><head>{head}</head><body>\n{body}</body></html>\n'.encode()
    )


def _title(markdown: str) -> str:
    return markdown.partition("\n")[0].lstrip("# ")


def _row(parameter: Parameter) -> str:
    label, _, text = tr(parameter.about.en).replace("：", ": ").partition(": ")
    if parameter.kind in ("extent", "point"):  # their text is about typing them on a command line
        text = tr("Take it from the map or from a layer, in any CRS.")
    if parameter.about.drawn:
        text += "<br>" + tr(
            "In place of a file, give a drawn line or point (`DRAWN_LAYER`) and its magnitude (`DRAWN_MAGNITUDE`). Its dip and depth are among the advanced options."
        )
    choices = [f"{tr(choice_label(parameter.name, own))} (`{own}`)" for own in parameter.choices]
    default = [] if parameter.default in (None, False) else [tr("default {value}", value=parameter.default)]
    cells = (
        label + (f" ({parameter.unit})" if parameter.unit and parameter.kind != "extent" else ""),
        "<br>".join(filter(None, [text, *choices, *default])),
        f"`{parameter.name.upper()}`",
    )
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def _tool_page(tool: Tool, topics: Mapping[str, str]) -> str:
    """Markdown. `topics` are the titles of the pages to lead on to."""
    parts = [f"# {tr(tool.title)}", f"`siteamp:{tool.name}`", tr(tool.help)]
    header = [f"| {tr('Input or option')} | {tr('Meaning')} | {tr('Name in models')} |", "|---|---|---|"]
    for title, advanced in ((tr("Options"), False), (tr("Advanced options"), True)):
        if rows := [_row(own) for own in tool.parameters if own.about.advanced == advanced]:
            parts += [f"## {title}", "\n".join(header + rows)]
    if products := [f"- `{own.file}`: {tr(own.title)}" for own in reversed(tool.products)]:
        parts += [f"## {tr('Main outputs')}", "\n".join(products)]
    links = [f"- [{title}]({name})" for name, title in topics.items()]
    return "\n\n".join([*parts, f"## {tr('More in the manual')}", "\n".join(links)])


def manual_pages(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    """From the files of docs/ by name. A tool's page is siteamp_<command>.<language>.html."""
    texts = {name: content.decode() for name, content in sources.items() if name.endswith(".md")}
    pages = {name: content for name, content in sources.items() if name not in texts}
    for name, text in texts.items():
        pages[name.removesuffix(".md") + ".html"] = _page(text, "ja" if ".ja." in name else "en", sources)
    for language in LANGUAGES:
        names = (
            f"{own}.{language}.md" if f"{own}.{language}.md" in texts else f"{own}.md" for own in _TOPICS
        )
        topics = {name: _title(texts[name]) for name in names if name in texts}
        with use_language(language):
            for tool in map(catalogue.load, catalogue.COMMANDS):
                page = _page(_tool_page(tool, topics), language, sources)
                pages[f"siteamp_{tool.name}.{language}.html"] = page
    return pages
