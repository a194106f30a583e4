test_that("threads respect R's usual limits", {
  withr::local_options(mc.cores = 1)
  expect_identical(resolve_threads(NULL), 1L)
  expect_identical(resolve_threads(3), 3L)
  withr::local_options(mc.cores = NULL)
  withr::with_envvar(c(OMP_NUM_THREADS = "1,4"), expect_identical(resolve_threads(NULL), 1L))
  withr::with_envvar(c(OMP_THREAD_LIMIT = "2"), expect_identical(resolve_threads(8), 2L))
})

test_that("mclapply() does not hang after the parent has used threads", {
  skip_on_os("windows")
  skip_if_not_installed("callr")
  results <- callr::r(function() {
    library(flashspread)
    network <- random_network(70000, 4, seed = 1)
    spread <- function(threads) {
      lapply(list(engine_exact(), engine_renewal()), function(engine) {
        lapply(1:2, function(runs) {
          simulate_spread(network, model_si(0.2), c(I = 99), c(0, 0.3), runs, 1, engine,
            threads = threads
          )$count
        })
      })
    }
    c(list(spread(2)), parallel::mclapply(list(2, NULL), spread, mc.cores = 2))
  }, timeout = 120)
  expect_length(results, 3)
  expect_length(unique(results), 1)
})

test_that("a progress bar shows on long work, but not under knitr", {
  network <- random_network(1e5, 8, seed = 1)
  withr::local_options(cli.progress_show_after = 0, cli.progress_handlers_only = "cli")
  messages <- function() {
    model <- model_sis(0.25, dwell_exponential(mean = 2))
    capture_messages(simulate_spread(network, model, c(I = 1e4), c(0, 20), seed = 1))
  }
  withr::with_options(list(knitr.in.progress = TRUE), expect_length(messages(), 0))
  withr::local_options(knitr.in.progress = NULL)
  expect_match(messages(), "Simulating", all = FALSE)
})

test_that("Ctrl-C stops a run promptly, and leaves no thread or memory behind", {
  skip_on_cran()
  skip_if_not_installed("callr")
  skip_if_not(file.exists("/proc/self/status"))
  # A fixed threshold makes glibc return large blocks at once, so that only a leak stays resident.
  withr::local_envvar(MALLOC_MMAP_THRESHOLD_ = "65536")
  session <- callr::r_session$new()
  withr::defer(session$close())
  session$run(function() {
    library(flashspread)
    options(knitr.in.progress = TRUE) # callr would return a progress message in place of the result
    assign("network", random_network(1e6, 4, seed = 1), globalenv())
  })
  usage <- function() {
    session$run(function() {
      gc()
      status <- read.dcf("/proc/self/status", c("Threads", "VmRSS"))
      as.numeric(gsub("\\D", "", status))
    })
  }
  interrupt <- function(engine, runs, delay) {
    started <- withr::local_tempfile()
    session$call(function(engine, runs, started) {
      model <- flashspread::model_sis(0.5, flashspread::dwell_exponential(mean = 2))
      setTimeLimit(elapsed = 60, transient = TRUE) # in case the test dies first
      tryCatch(
        {
          file.create(started)
          network <- get("network", globalenv())
          flashspread::simulate_spread(network, model, c(I = 1e5), c(0, 1e4), runs, 1, engine,
            threads = 2
          )
        },
        interrupt = function(condition) "interrupted"
      )
    }, list(engine, runs, started))
    while (!file.exists(started) && session$poll_process(20) == "timeout") next
    Sys.sleep(delay)
    session$interrupt()
    # The run would take hours. The wait is long only to spare a busy machine.
    expect_identical(session$poll_process(10000), "ready")
    expect_identical(session$read()$result, "interrupted")
  }
  round <- function() {
    interrupt(engine_exact(), 4, 0.5)
    interrupt(engine_renewal(), 1, 0.5)
    usage()
  }
  idle <- usage()
  first <- round()
  round()
  last <- round()
  expect_identical(last[1], idle[1])
  expect_lt(last[2] - first[2], 10000) # kB: less than the nodes of one run take
})
