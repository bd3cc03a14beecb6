"""The fields that GitHub's OpenAPI description requires of a reply, and that no test cares about."""

LINK = "https://github.invalid/"


def _links(names):
    return {f"{name}_url": LINK for name in names.split()} | {"url": LINK}


USER = {"login": "a-private-name", "id": 1, "node_id": "U", "gravatar_id": "", "type": "User", "site_admin": False}
USER |= _links("avatar events followers following gists html organizations received_events repos starred subscriptions")

ISSUE = {"node_id": "I", "user": USER, "author_association": "NONE", "assignee": None, "milestone": None}
ISSUE |= {"locked": False, "comments": 0} | _links("comments events html labels")

PULL_REQUEST = _links("diff html patch")

RELEASE = {"node_id": "R", "author": USER, "name": None, "target_commitish": "main", "assets": []}
RELEASE |= {"draft": False, "prerelease": False} | _links("assets upload tarball zipball html")

_REPOSITORY = (
    {"id": 42, "node_id": "R", "owner": USER, "default_branch": "main"}
    | dict.fromkeys(["description", "homepage", "language", "license", "mirror_url"])
    | dict.fromkeys(["created_at", "updated_at", "pushed_at"], "2020-01-01T00:00:00Z")
    | dict.fromkeys(["private", "fork", "archived", "disabled"], False)
    | {f"has_{feature}": False for feature in ("projects", "wiki", "pages", "discussions")}
    | dict.fromkeys(["size", "forks", "open_issues", "watchers"], 0)
    | {f"{name}_count": 0 for name in ("forks", "open_issues", "watchers", "stargazers", "network", "subscribers")}
    | _links(
        "archive assignees blobs branches clone collaborators comments commits compare contents contributors "
        "deployments downloads events forks git git_commits git_refs git_tags hooks html issue_comment issue_events "
        "issues keys labels languages merges milestones notifications pulls releases ssh stargazers statuses "
        "subscribers subscription svn tags teams trees"
    )
)


def repository(full_name, has_issues):
    return _REPOSITORY | {"full_name": full_name, "name": full_name.partition("/")[2], "has_issues": has_issues}
