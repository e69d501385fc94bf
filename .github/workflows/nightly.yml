# A nightly conformance run, compared with the night before (docs/ci.md).
name: nightly

on:
  schedule:
    - cron: "23 2 * * *"
  workflow_dispatch:

permissions:
  contents: read

# Each run builds on the one before it.
concurrency:
  group: cts-nightly

jobs:
  # Lint with mypy for Windows and macOS too, the project's own tests, and the lowest versions that it declares.
  checks:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - run: |
          pip install tox
          tox -e lint,tests,lowest

  conformance:
    runs-on: ubuntu-latest
    # `cts drivers install` takes its drivers from Debian's packages.
    container: python:3.11-bookworm
    timeout-minutes: 60
    env:
      RUN: reports/nightly-${{ github.run_number }}-${{ github.run_attempt }}
      TIME_BUDGET: "1800"
      RUNS_KEPT: "30"
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false

      - name: Install cts and the software drivers
        run: |
          pip install .
          cts drivers install --simulated

      # The nightly profile takes the latest run under reports/ as its baseline.
      - name: Restore the earlier runs
        id: restore
        uses: actions/cache/restore@v4
        with:
          path: reports/nightly-*
          key: cts-runs-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: cts-runs-

      - name: Run the suite
        timeout-minutes: 45
        run: cts run --profile nightly --time-budget "$TIME_BUDGET" -n auto --report-dir "$RUN"

      - name: Run a sample on two simulated GPUs
        if: ${{ !cancelled() && steps.restore.outcome == 'success' }}
        timeout-minutes: 5
        run: cts run --driver radv-navi21 --driver turnip-a750 --shard 1/8 -n auto --report-dir simulated

      # Also after a failure or a kill, which is when the report matters.
      - name: Write the reports
        if: always() && steps.restore.outcome == 'success'
        run: |
          cts report "$RUN"
          cat "$RUN/summary.md" >> "$GITHUB_STEP_SUMMARY"
          printf '%s\n' reports/nightly-* | sort -V | head -n "-$RUNS_KEPT" | xargs -r rm -r
          cts report reports

      - name: Keep the runs for the next night
        if: always() && steps.restore.outcome == 'success'
        uses: actions/cache/save@v4
        with:
          path: reports/nightly-*
          key: cts-runs-${{ github.run_id }}-${{ github.run_attempt }}

      - name: Publish the reports
        if: always() && steps.restore.outcome == 'success'
        uses: actions/upload-artifact@v4
        with:
          name: cts-reports-${{ github.run_attempt }}
          path: |
            reports/report.html
            reports/nightly-*
            simulated
          retention-days: 30
