# yaml-language-server: $schema=flows.schema.json
# A bugtide config that needs no network. Each data file names its origin in its first lines.
lake: lake
schedule: {cron: "0 2 * * *", timezone: UTC}

projects:
  # Times between failures from the literature. They have no dates, and keep their own unit.
  - name: ntds
    sources: [{type: file, path: example-data/ntds.csv}]
  - name: lv-implementation
    sources: [{type: file, path: example-data/lv-implementation.csv}]
  - name: lv-deployment
    sources: [{type: file, path: example-data/lv-deployment.csv}]

  # Monthly totals of real projects. Signals tell whether fewer reports mean better software, or only less use.
  - name: appcelerator
    sources: [{type: file, path: example-data/appcelerator.csv}]
    until: 2021-04-30  # the tracker then went out of use; take this line out to see the warning
  - name: hydrogen
    sources: [{type: file, path: example-data/hydrogen.csv}]
    signals: [{type: file, path: example-data/hydrogen-signals.csv}]
  - name: ipywidgets
    sources: [{type: file, path: example-data/ipywidgets.csv}]
    signals: [{type: file, path: example-data/ipywidgets-signals.csv}]
  - name: coq
    sources: [{type: file, path: example-data/coq.csv}]

  # Not a real project: simulated reports, with components, versions and closing times.
  - name: simulated-app
    sources: [{type: file, path: example-data/simulated-reports.csv}]
    signals:
      - {type: file, path: example-data/simulated-installs.csv}
      - {type: file, path: example-data/simulated-releases.csv}
    exposure: installs
    until: 2025-12-31

  # Your own projects go here, like these:
  # - name: pandas
  #   sources: [{type: github, repo: pandas-dev/pandas}]
  #   signals: [{type: github, repo: pandas-dev/pandas}, {type: git, path: ../pandas}]
  #   labels: {include: [Bug]}
  # - name: httpd
  #   sources: [{type: bugzilla, url: "https://bz.apache.org/bugzilla", product: "Apache httpd-2"}]
  # - name: apt
  #   sources: [{type: debian, source: apt}]
  #   signals: [{type: popcon, package: apt}]
