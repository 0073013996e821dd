# Files named here lie in data/demo-cvrp/base.
problem:
  name: cvrp
  depot: null
  capacity: null
  vehicles: null
  distance: null
  distances: null
  remote: []
  speed: null
  customers: null
  max_duration: null
  skip_zero_demand: false
  split_demand: false
method:
  name: edge_fixing
  variant: default
  classifier: network
  paper_classifiers:
  - network
  - logistic
  - neighbours
  - forest
  rivals:
  - paper
  - default
  - no_classifier
  - oracle
  memory: 400
  stability: 0.02
  training:
    balanced: true
    hidden:
    - 32
    - 32
    - 32
    learning_rate: 0.001
    batch_size: 32
    batches_per_epoch: 64
    max_epochs: 1000
    patience: 15
    untuned_epochs: 50
  default_training:
    balanced: false
    hidden:
    - 32
    - 32
    - 32
    learning_rate: 0.003
    batch_size: 256
    batches_per_epoch: 64
    max_epochs: 1000
    patience: 6
    untuned_epochs: 12
base: synthetic-depot.vrp
reference: null
tables:
  encoding: null
  decimal: null
  date_order: null
  sheet: null
  columns: {}
  unused: []
  skip_returns: false
  strict: false
  old_reading: false
simulate:
  start: '2026-01-05'
  step: null
  pattern: 0
  weekday_spread: 0.2
  off_days: 0.15
  drift: 0.1
  noise: 0.1
  absence: 0.03
  scenario: weekday
  delta: null
label:
  seconds: 2.0
  reference_factor: 10.0
solve:
  seconds: 0.5
  exact: false
  exact_seconds: 60.0
split:
  train: null
  validation: 0.2
  test: 0.2
  window: null
  max_validation: 28
  max_test: 28
gate:
  rules:
  - metric: gap
    against: baseline
    statistic: auto
    comparison: better
    tolerance: 0.0
    relative: false
    then: plan_change
    tie: 0.0002
    skip_fallbacks: false
  - metric: gap
    against: baseline
    statistic: worst
    comparison: no_worse
    tolerance: 0.01
    relative: false
    then: null
    tie: 0.0
    skip_fallbacks: false
  - metric: gap
    against: champion
    statistic: mean
    comparison: no_worse
    tolerance: 0.001
    relative: false
    then: null
    tie: 0.0
    skip_fallbacks: false
  confidence: 0.95
  further_seeds: 2
  refit: true
grid: {}
schedule:
  cron: 0 3 * * 1
  timezone: UTC
timeout:
  solve: 300.0
  train: 21600.0
  build: 600.0
  run: 86400.0
seed: 0
workers: null
