# A nightly conformance run, compared with the night before (docs/ci.md). Start it from a pipeline schedule.
nightly:
  # `cts drivers install` takes its drivers from Debian's packages.
  image: python:3.11-bookworm
  rules: &nightly
    - if: $CI_PIPELINE_SOURCE == "schedule" || $CI_PIPELINE_SOURCE == "web"
  # Each run builds on the one before it.
  resource_group: cts-nightly
  timeout: 1h
  variables:
    RUN: reports/nightly-$CI_JOB_ID
    TIME_BUDGET: "1800"
    RUNS_KEPT: "30"
  # The nightly profile takes the latest run under reports/ as its baseline.
  cache:
    key: cts-runs
    paths:
      - reports/nightly-*/
    when: always
  before_script:
    - pip install .
    - cts drivers install
  script:
    # The job's own timeout would skip the reports and the cache.
    - timeout -k 1m 45m cts run --profile nightly --time-budget "$TIME_BUDGET" -n auto --report-dir "$RUN"
  # Also after a failure or a kill, which is when the report matters.
  after_script:
    - cts report "$RUN"
    # A copy, so that the JUnit files of earlier runs are not read too.
    - cp "$RUN/junit.xml" "$RUN/report.html" .
    - printf '%s\n' reports/nightly-* | sort -V | head -n "-$RUNS_KEPT" | xargs -r rm -r
    - cts report reports
  artifacts:
    when: always
    expire_in: 30 days
    paths:
      - report.html
      - reports/report.html
      - reports/nightly-*/
    reports:
      junit: junit.xml

# A sample on two of Mesa's hardware drivers, over simulated GPUs.
simulated:
  image: python:3.11-bookworm
  rules: *nightly
  script:
    - pip install .
    - cts drivers install --simulated
    - cts run --driver radv-navi21 --driver turnip-a750 --shard 1/8 -n auto --report-dir simulated
  artifacts:
    when: on_failure
    paths:
      - simulated/

# Lint with mypy for Windows and macOS too, the project's own tests, and the lowest versions that it declares.
checks:
  image: python:3.11-bookworm
  rules: *nightly
  script:
    - pip install tox
    - tox -e lint,tests,lowest
