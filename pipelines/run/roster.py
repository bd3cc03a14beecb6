"""Which projects the lake holds once a config has had its say: those that are new, renamed or no longer listed."""

from collections.abc import Mapping
from itertools import count
from pathlib import Path

from ..errors import UsageError
from ..lake.projects import ProjectState
from .plan import Plan


def roster(plan: Plan, before: Mapping[str, ProjectState]) -> dict[str, ProjectState]:
    """A project that its config no longer lists is retired: it stays in the lake, and returns with its name."""
    states, origin = dict(before), plan.run.origin
    taken = _keys_of_renamed(states)
    for project in plan.config.projects:
        if project.renamed_from not in (None, project.name):
            _rename(states, taken, str(project.renamed_from), project.name)
    for project in plan.projects:
        state = states.get(project.name) or ProjectState(keys=[_free_key(taken, project.name)])
        if origin is None and state.origin and not state.retired:
            raise UsageError(
                f"The lake's project {project.name!r} belongs to a config, and this run would overwrite its figures. "
                "Give it another name with --project, or use another --lake."
            )
        states[project.name] = state
    listed = {project.name for project in plan.config.projects}
    others = {states[name].origin for name in (listed | plan.lookup.dropped) & states.keys()} - {None}
    ours = {origin, *(other for other in others if _has_moved(plan, str(other)))} if origin else set()
    running = {project.name for project in plan.projects}
    for name, state in states.items():
        if name in running:
            retired = False
        elif state.origin in ours or (origin is None and state.origin is None and name in plan.lookup.dropped):
            retired = state.retired or name in plan.lookup.dropped or not (name in listed or plan.lookup.in_doubt)
        else:
            continue
        if (state.origin, state.retired) != (origin, retired):
            states[name] = state.changed(origin=origin, retired=retired)
    return states


def withdrawn(states: Mapping[str, ProjectState]) -> set[str]:
    """The names whose history the user has taken out of the published tables, by removing or renaming a project."""
    return {old for name, state in states.items() for old in (*state.former_names, *([name] if state.retired else []))}


def _has_moved(plan: Plan, origin: str) -> bool:
    """Whether a config that had some of this one's projects is this one, as it was before it or the lake moved.

    An absolute path is that of a config whose lake is in a bucket, and a work pool runs it from a new folder each time.
    """
    path, ours = plan.run.lake.root / origin, Path(plan.config.file or "")
    cloned_again = Path(origin).is_absolute() and path.name == ours.name
    return cloned_again or not path.exists() or path.resolve() == ours.resolve()


def _rename(states: dict[str, ProjectState], taken: set[str], old: str, new: str) -> None:
    """It happens once, so that a later project may take the old name. What was run under the new name is kept too."""
    target = states.get(new)
    if target and old in target.former_names:
        return
    state = states.pop(old, None)
    if state and target:
        newer = target if target.as_of and (state.as_of is None or target.as_of >= state.as_of) else state
        keys = [*newer.keys, *(state if newer is target else target).keys]
        state = newer.changed(keys=keys, former_names=[*target.former_names, *state.former_names])
    state = state or target or ProjectState(keys=[_free_key(taken, new)])
    states[new] = state.changed(former_names=[name for name in (*state.former_names, old) if name != new])
    taken.update(state.keys)


def _keys_of_renamed(states: Mapping[str, ProjectState]) -> set[str]:
    return {key for state in states.values() if state.former_names for key in state.keys}


def _free_key(taken: set[str], name: str) -> str:
    """The name itself, unless a renamed project's rows are filed under it. No name holds a line break."""
    return next(key for number in count() if (key := f"{name}\n{number}" if number else name) not in taken)
