"""A project in a few sentences, which carry their own date and so stay true wherever they go, and on a badge."""

from bugtide.reliability.months import last_day

from . import phrases
from .bounds import bound_sentence, bound_words, count_words, last_words
from .figures import counted
from .flags import words_for
from .overview import Overview
from .verdict import ADD_A_SIGNAL, VERDICT_WORDS

#: Of a series with no dates, or one that is flat.
_TRENDS = {"rising": "been getting worse", "falling": "been getting better", "flat": "shown no clear trend"}
_LONGEST = 32  # characters of an MTBF on a badge


def badge_words(overview: Overview) -> str:
    if overview.state == "failed":
        return "no data"
    if overview.state == "abandoned":
        return "tracker looks abandoned"
    asides = [f"{overview.until:%Y-%m}"] if overview.is_old else []
    if overview.is_bounded:
        words = ", ".join(filter(None, [bound_words(overview.row), _count(overview)]))
        asides += ["stale"] * (overview.state == "stale")
    elif not overview.mtbf:
        return "too few reports"
    else:
        mtbf = overview.mtbf if len(overview.mtbf) <= _LONGEST else f"{overview.mtbf[: _LONGEST - 1]}…"
        words = f"{mtbf}, {'stale' if overview.state == 'stale' else VERDICT_WORDS[overview.verdict].badge}"
    if overview.warnings:
        asides.append("see warnings")
    if asides:
        words += f" ({', '.join(asides)})"
    return words


def sentence(overview: Overview) -> str:
    name, row, noun = overview.name, overview.row, overview.noun
    if overview.state == "failed":
        return f"There are no figures for {name} yet, as no run has succeeded."
    has, are = ("had", "were") if overview.is_old or overview.state == "stale" else ("has", "are")
    if overview.is_bounded:
        return _bounded(overview, has)
    if not row.failures:
        return f"{_opening(overview)}{name} {has} no counted {noun}s, and so no MTBF."
    if overview.phase == "abandoned":
        return (
            f"{_opening(overview)}the tracker of {name} {'looks' if has == 'has' else 'looked'} abandoned: "
            f"its {noun}s {'have' if has == 'has' else 'had'} all but stopped, which is no evidence of reliability."
        )
    if overview.phase == "unknown" or not overview.mtbf:
        return f"{_opening(overview)}{name} {has} {_bare_count(overview)}."
    if overview.until and overview.phase != "flat":
        is_ = "is" if has == "has" else "was"
        parts = (
            f"{_opening(overview)}{name} {is_} {VERDICT_WORDS[overview.verdict].said}.",
            overview.evidence,
            ADD_A_SIGNAL if overview.lacks_signals else None,
            f"Its mean time between {noun}s (MTBF) {is_} about {overview.mtbf}"
            f"{_outlook(overview, are)}{_caveat(overview, are)}.",
        )
        return " ".join(filter(None, parts))
    return (
        f"{_opening(overview)}{name} {has} a mean time between {noun}s (MTBF) of about {overview.mtbf} "
        f"and {has} {_trend(overview)}{_outlook(overview, are)}{_caveat(overview, are)}."
    )


def _count(overview: Overview) -> str:
    return count_words(overview.row, left_out=overview.all_left_out)


def _bounded(overview: Overview, has: str) -> str:
    row = overview.row
    line = f"{_opening(overview)}{overview.name} {has} had {_count(overview)}{last_words(row)}."
    if overview.phase == "abandoned":
        return f"{line} Its tracker looks abandoned, which is no evidence of reliability."
    verdict = "That is too few to tell a trend." if row.is_sparse and row.failures else overview.evidence
    return " ".join(filter(None, [line, bound_sentence(row), verdict]))


def _caveat(overview: Overview, are: str) -> str:
    causes = " and ".join(dict.fromkeys(words_for(kind).cause for kind in overview.warnings))
    if causes:
        return f", though {causes} may distort these figures"
    side = overview.row.departure
    return f", though the latest counts {are} well {side} the trend" if side else ""


def _opening(overview: Overview) -> str:
    if overview.until is None:
        return "When it was last read, " if overview.state == "stale" else "At the end of its record, "
    when = phrases.day(overview.until)
    if overview.state == "stale":
        return f"As of {when}, the last day with data before its updates failed, "
    return f"As of {when}, where its records end, " if overview.is_old else f"As of {when}, "


def _bare_count(overview: Overview) -> str:
    failures = overview.row.failures
    count = counted(failures, f"counted {overview.noun}")
    pace = f", about one every {overview.mtbf}" if overview.mtbf and failures > 1 else ""
    if overview.row.status == "too-few":
        return f"{count}{pace}: too little history to tell a trend"
    return f"{count}{pace}, and no trend could be told from {'them' if failures > 1 else 'it'}"


def _trend(overview: Overview) -> str:
    stages, since = overview.stages, overview.since()
    if stages and not stages[-1].failures and stages[-1].start:
        return f"had none since {phrases.month(stages[-1].start)}"
    if overview.has_levelled:
        return f"levelled off after a {'fall' if stages[-1].phase == 'falling' else 'rise'} in {overview.noun}s"
    # No change was found at the start of the first stage, so that date must not pass for one.
    whole = (first := overview.trend_start) and first.stage == 1 and first.start
    return f"{_TRENDS[overview.phase]} {since or ''}{' (its whole record)' if whole else ''}".rstrip()


def _outlook(overview: Overview, are: str) -> str:
    if (ahead := overview.outlook) is None:
        return ""
    if ahead.end:
        window = f"six months to {phrases.month(last_day(ahead.end))}"
    else:
        window = f"next {phrases.length(ahead.end_days - ahead.start_days, overview.own_unit)}"
    low, high = ahead.q05, ahead.q95
    amount = "no" if not high else f"up to {high:,}" if not low else phrases.between(low, high)
    verb = {"are": "is", "were": "was"}[are] if high == 1 else are
    return f"; {amount} more (90% range) {verb} expected in the {window}"
