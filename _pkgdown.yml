destination: site

reference:
  - title: Simulate
    contents: [flashspread-package, simulate_spread, engines, summary.spread_runs, run_info, autoplot.spread_runs, bind_runs, finish_runs]
  - title: Models
    contents: [spread_model, model_presets, infection, autoplot.spread_model]
  - title: Dwell times
    contents: [dwell, dwell_empirical, as_dwell, dwell_by, hazard]
  - title: Networks and files
    contents:
      - contact_network
      - contact_groups
      - contact_mixing
      - read_contacts
      - read_cases
      - temporal_network
      - random_network
      - random_partnerships
      - synthetic_population
      - census_population
      - summary.contact_network
      - aggregate.contact_network
      - as.igraph.contact_network
  - title: Intervene, pause and resume
    contents: [interventions, trigger, intervention_log, plot_scenarios, start_spread, current_time]
  - title: Test, trace and isolate
    contents: [on_entry, person_actions, policy_counts, compare_policies, autoplot.spread_policies]
  - title: Who infects whom
    contents:
      - network_r0
      - line_list
      - generation_intervals
      - reproduction_number
      - as.igraph.spread_transmissions
  - title: Fit and forecast
    contents:
      - forecast_counts
      - backtest_spread
      - fit_spread
      - random_walk
      - update.spread_fit
      - priors
      - summary.spread_fit
      - fit_methods
      - autoplot.spread_fit
      - forecast_spread
      - spread_quantiles
      - as_hubverse
      - as_scoring_table
  - title: Check the accuracy
    contents: [compare_runs, autoplot.spread_comparison, sweep_epsilon, autoplot.spread_sweep]
  - title: GPUs
    contents: [cuda_info, cuda_selftest]
