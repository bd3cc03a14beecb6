# Watch an owner's repositories and your own dependencies:  bugtide run --config examples/discover.yaml
# It reads the real trackers, so set GITHUB_TOKEN. Put your SBOM beside it, or remove that entry.
lake: lake
schedule: {cron: "0 2 * * *"}

discover:
  - {type: github, owner: pallets, exclude: ["*-website", ".github"]}
  - {type: file, path: sbom.json, signals: true}

defaults:
  labels: {exclude: [question]}

projects:
  # With no sources, this only changes the settings of the discovered project.
  - name: pallets/flask
    alerts: {mtbf_below: 2}
