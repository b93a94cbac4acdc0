# Four deployments of one project, for a process work pool. Make them, or update them, with
#
#     TRIMESTRA_PROJECT=/path/to/project prefect --no-prompt deploy --all
#
# Edit the schedules first. For a second project, copy this file and change every `name`.
#
# Set no concurrency_limit. The store's lock keeps runs apart, and Prefect loses track of its own
# limit when the server restarts, after which no run starts.

name: trimestra

# The flows come from the installed package, so there is nothing to build, push or pull.
build: []
push: []
pull: []

definitions:
  work_pool: &work_pool
    name: trimestra
    job_variables:
      env:
        PREFECT_FLOWS_HEARTBEAT_FREQUENCY: "30" # automations.yaml counts on it
        DO_NOT_TRACK: "1"
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
        PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"
  tags: &tags [trimestra-unattended] # automations.yaml acts on these runs
  parameters: &parameters
    project: "{{ $TRIMESTRA_PROJECT }}"
    settle: 10 # seconds for which the files must have stood unchanged

deployments:
  - name: scheduled
    description: Estimate the accounts and store the run for sign-off, unless nothing has changed.
    entrypoint: trimestra.flows.production.production
    work_pool: *work_pool
    parameters: *parameters
    tags: *tags
    schedules:
      - cron: "0 7 * * 1-5"
        timezone: UTC

  - name: on-revised-data
    description: Take in revised data, and publish what changed and why.
    entrypoint: trimestra.flows.revision.revision
    work_pool: *work_pool
    parameters: *parameters
    tags: *tags
    # To tell projects apart, add `match: {prefect.resource.id: NAME}`, with the name that the
    # sender of the event gives.
    triggers:
      - type: event
        expect:
          - trimestra.data.revised

  - name: weekly
    description: Verify the store, and reproduce its latest run.
    entrypoint: trimestra.flows.audit.audit
    work_pool: *work_pool
    parameters:
      project: "{{ $TRIMESTRA_PROJECT }}"
    tags: *tags
    schedules:
      - cron: "0 3 * * 0"
        timezone: UTC

  # A person starts it and answers it, so it has no schedule, and no tag for the automations.
  - name: sign-off
    description: Wait for a person to approve a run, then release it and publish it.
    entrypoint: trimestra.flows.release.release
    work_pool: *work_pool
    parameters:
      project: "{{ $TRIMESTRA_PROJECT }}"
      expires_hours: 72
