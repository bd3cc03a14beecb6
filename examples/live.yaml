# Live projects on three trackers:  bugtide run --config examples/live.yaml
# The first run fetches each whole history; later ones fetch only what changed.
lake: lake
schedule: {cron: "0 2 * * *", timezone: UTC}

projects:
  - name: httpd
    sources:
      # Add `token_env: BUGZILLA_API_KEY` if the site asks for a login.
      - {type: bugzilla, url: "https://bz.apache.org/bugzilla", product: "Apache httpd-2"}
    signals:
      - {type: git, url: "https://github.com/apache/httpd.git"}  # commits, authors and releases
    since: 2002-03-01  # the project used another tracker until then

  - name: apt
    sources:
      - {type: debian, source: apt}
    signals:
      - {type: popcon, package: apt}  # installs
    exposure: installs
    severities: {exclude: [minor]}

  - name: flask
    sources:
      # Without GITHUB_TOKEN in the environment, GitHub allows 60 requests (6,000 issues) an hour.
      - {type: github, repo: pallets/flask}
    signals:
      - {type: github, repo: pallets/flask}  # stars and releases
