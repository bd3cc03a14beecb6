"""The connector's requests and the fake's replies, checked against GitHub's own OpenAPI description."""

import json
import os
import re
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

import pytest
from jsonschema import Draft4Validator, FormatChecker, ValidationError, validators

from bugtide.connectors import Signals, SourceError
from tests.connectors.fake_github import FakeGitHub
from tests.connectors.loopback import no_sleep
from tests.connectors.syncing import Mirror, connect, signal

REPOSITORY = "/repos/{owner}/{repo}"
LISTING, ISSUE, SEARCH = f"{REPOSITORY}/issues", f"{REPOSITORY}/issues/{{issue_number}}", "/search/issues"

FORMATS = FormatChecker([])
FORMATS.checks("date-time", ValueError)(
    lambda value: not isinstance(value, str) or datetime.fromisoformat(value).tzinfo
)


def _type(validator, kind, value, schema):
    """OpenAPI 3.0 writes `nullable` where JSON Schema lists a second type."""
    if not (value is None and schema.get("nullable")):
        yield from Draft4Validator.VALIDATORS["type"](validator, kind, value, schema)


def _enum(validator, choices, value, schema):
    yield from Draft4Validator.VALIDATORS["enum"](validator, choices + [None] * ("nullable" in schema), value, schema)


Validator = validators.extend(Draft4Validator, {"type": _type, "enum": _enum})


class Description:
    def __init__(self, document):
        self._document = document

    def resolved(self, item):
        if "$ref" not in item:
            return item
        _, _, kind, name = item["$ref"].split("/")
        return self._document["components"][kind][name]

    def validate(self, value, schema):
        rooted = {"allOf": [schema], "components": self._document["components"]}
        Validator(rooted, format_checker=FORMATS).validate(value)

    def check_request(self, route, request):
        parameters = map(self.resolved, self._document["paths"][route]["get"]["parameters"])
        known = {each["name"]: each for each in parameters if each["in"] == "query"}
        assert {name for name, each in known.items() if each.get("required")} <= set(request.query) <= set(known)
        for name, (value,) in request.query.items():
            self.validate(int(value) if value.isdigit() else value, known[name]["schema"])

    def check_reply(self, route, status, body):
        responses = self._document["paths"][route]["get"]["responses"]
        # Any route can refuse a token or a request over the rate limit, and only some say so.
        general = {"401": "requires_authentication", "403": "forbidden", "304": "not_modified"}
        response = responses.get(str(status)) or self._document["components"]["responses"][general[str(status)]]
        if content := self.resolved(response).get("content"):
            self.validate(body, content["application/json"]["schema"])
        else:
            assert not body


@pytest.fixture(scope="module")
def description():
    file = Path(os.environ.get("BUGTIDE_GITHUB_OPENAPI", ""), "api.github.com.json")
    if not file.is_file():
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("GitHub's OpenAPI description is missing; run .ci/install-github-openapi DIR, set BUGTIDE_GITHUB_OPENAPI")
    return Description(json.loads(file.read_bytes()))


@pytest.fixture(scope="module")
def exchanges():
    """Each route, request and reply of some syncs that between them use all that the fake can do."""
    recorded = []

    def record(request):
        route = re.sub(r"^/(repos/[^/]+/[^/]+|repositories/\d+)", REPOSITORY, request.path)
        recorded.append((re.sub(r"\d+$", "{issue_number}", route), request, response := github.respond(request)))
        return response

    with no_sleep() as waits, FakeGitHub(token="right") as github, pytest.MonkeyPatch.context() as patch:
        github.limit(waits, core=17).intercept, github.public = record, True
        github.add(1e9, labels=[{"name": "bug"}], type={"id": 1, "node_id": "T", "name": "Bug", "description": None})
        github.add(1e9, pull_request=True)
        github.add(1e9, closed_at=1.1e9, state_reason="not_planned")
        github.fill(250, step=86_400).close(3, "duplicate")
        github.transferred, github.old_names = {901}, {"acme/gadget"}
        github.freeze_index()
        del github.index[150]
        Mirror(github.source, repo="acme/gadget").sync(unseen={"150", "900", "901"}).sync()
        github.stars[date(2024, 1, 1)] = 3
        github.release("v1.0", "2024-01-01T00:00:00Z")
        github.search_status = 422
        patch.setenv("TOKEN", "wrong")
        for source in (github.source | {"repo": "acme/nothing"}, github.source | {"token_env": "TOKEN"}):
            with pytest.raises(SourceError):
                connect(source).check()
        for _ in range(3):
            with suppress(SourceError):
                Mirror(github.source).sync()
        github.limit(waits, core=100)
        signal(github.source).fetch(Signals())
    return recorded


def test_the_syncs_use_every_route_and_kind_of_reply(exchanges):
    assert {(route, response.status) for route, _, response in exchanges} >= {
        *((LISTING, status) for status in (200, 301, 401, 403, 404)),
        *((ISSUE, status) for status in (200, 301, 410)),
        (REPOSITORY, 200),
        (f"{REPOSITORY}/stargazers/history", 200),
        (f"{REPOSITORY}/releases", 200),
        (SEARCH, 200),
        (SEARCH, 422),
    }


def test_requests_are_as_described(description, exchanges):
    for route, request, _ in exchanges:
        if not request.path.startswith("/repositories/"):  # those addresses are the server's own
            description.check_request(route, request)


def test_replies_are_as_described(description, exchanges):
    for route, _, response in exchanges:
        description.check_reply(route, response.status, response.body)


@pytest.mark.parametrize("fault", [{"number": "1"}, {"state_reason": "wontfix"}, {"created_at": "2020"}, {"url": None}])
def test_a_reply_that_is_not_as_described_is_caught(description, exchanges, fault):
    row = next(response.body[0] for route, _, response in exchanges if (route, response.status) == (LISTING, 200))
    with pytest.raises(ValidationError):
        description.check_reply(LISTING, 200, [row | fault])
