network <- contact_network(
  random_network(300, 6, seed = 1),
  node_data = data.frame(group = rep(c("a", "b"), 150))
)
model <- model_sir(0.15, dwell_gamma(mean = 4, sd = 2))

vaccinate <- portable(function(sim) if (stats::runif(1) < 0.5) move_nodes("S", "R", n = 2))

simulate_busily <- function(engine = engine_exact(), ...) {
  interventions <- list(
    trigger(~ I > 15, adjust_transmission(0.3), duration = 2.5, repeats = TRUE),
    controller(vaccinate, every = 3), adjust_transmission(0.8, start = 4, end = 7), ...
  )
  simulate_spread(
    network, model, c(I = 4), 0:10,
    runs = 11, seed = 3, engine = engine, by = "group", events = TRUE,
    interventions = interventions
  )
}

simulate_plainly <- function(...) {
  simulate_spread(network, model, c(I = 4), 0:10, runs = 9, ...)
}

# Ends the worker that has run 4.
fatal <- controller(every = 5, portable(home = Sys.getpid(), function(sim) {
  if (Sys.getpid() != home && 4 %in% trajectory(sim)$run) tools::pskill(Sys.getpid(), 9L)
  NULL
}))

engines <- list(engine_exact(), engine_renewal())
busy <- lapply(engines, simulate_busily)
plain <- simulate_plainly(seed = 1)

test_that("a sequential pool calls the function directly", {
  done <- integer()
  pool <- open_pool(10, 3, NULL)
  add <- function(task, shared, threads) task + shared + threads
  results <- pool_map(pool, c(a = 1, b = 2), add, function(n) done <<- c(done, n))
  expect_equal(results, list(a = 14, b = 15))
  expect_equal(done, 1:2)
  expect_equal(pool$workers, 1)
})

test_that("the workers on a machine share its cores", {
  request <- list(home = "here", threads = 8, busy = 4, machines = c("here", "here", "a", "b", "b"))
  expect_equal(machine_share(request, "here"), list(workers = 2, threads = 4))
  cores <- withr::with_options(list(mc.cores = NULL), resolve_threads(NULL))
  withr::local_options(mc.cores = 1)
  expect_equal(machine_share(request, "a")$threads, cores)
  expect_equal(machine_share(request, "b")$threads, max(cores %/% 2, 1))
  expect_equal(machine_share(c(request, limit = 1), "a")$threads, 1)
  request$machines <- NULL
  expect_equal(machine_share(request, "here")$threads, 2)
  expect_equal(machine_share(request, "a")$threads, cores)
})

local({
  skip_on_cran()
  cluster <- local_cluster()

  test_that("a cluster gives the sequential results", {
    for (i in seq_along(engines)) expect_same_runs(simulate_busily(engines[[i]]), busy[[i]])
    expect_gt(sum(intervention_log(busy[[1]])$action == "end"), 11)
    expect_same_runs(simulate_plainly(seed = 1), plain)
  })

  test_that("each worker gets the shared data once, and lets it go", {
    # An environment is copied each time that it is sent, so a second copy would count from 1 again.
    count <- portable(function(task, shared, threads) {
      shared$tally$uses <- sum(shared$tally$uses, 1)
      c(pid = Sys.getpid(), uses = shared$tally$uses, threads = threads)
    })
    map_thrice <- function() {
      withr::local_options(future.globals.maxSize = 1e4)
      pool <- open_pool(list(tally = rlang::env(emptyenv()), large = numeric(1e5)), 6, NULL)
      do.call(rbind, do.call(c, lapply(c(1, 5, 4), function(n) pool_map(pool, 1:n, count))))
    }
    seen <- as.data.frame(map_thrice())
    expect_length(unique(seen$pid), 2)
    expect_equal(seen$uses, ave(seen$uses, seen$pid, FUN = seq_along))
    expect_equal(seen$threads, c(6, rep(3, 9)))
    expect_equal(unlist(parallel::clusterCall(cluster, portable(function() length(held)))), c(0, 0))
  })

  test_that("a worker that has lost the shared data gets it again", {
    get <- portable(function(task, shared, threads) shared)
    pool <- open_pool("first", NULL, NULL)
    pool_map(pool, 1:2, get)
    expect_equal(map_once(1:2, get, "second"), list("second", "second"))
    expect_equal(pool_map(pool, 1:2, get), list("first", "first"))
  })

  test_that("R's generator is left alone", {
    withr::local_seed(1)
    before <- .Random.seed
    expect_no_warning(map_once(1:2, function(...) stats::runif(1)))
    expect_identical(.Random.seed, before)
  })

  test_that("messages, warnings and errors come through", {
    expect_message(map_once(1, function(...) message("hello {x}")), "hello {x}", fixed = TRUE)
    expect_warning(map_once(1, function(...) warning("careful")), "careful")
    broken <- controller(portable(function(sim) stop("no doses")))
    error <- expect_error(simulate_plainly(interventions = broken), "failed in run 1.*no doses")
    expect_equal(error$call[[1]], quote(simulate_spread))
  })

  test_that("a controller finds its global variables and attached packages", {
    in_global <- function(fn) rlang::set_env(fn, globalenv())
    rlang::local_bindings(
      flashspread_doses = 3,
      flashspread_plan = in_global(function() move_nodes("S", "R", n = flashspread_doses)),
      .env = globalenv()
    )
    campaign <- controller(in_global(function(sim) flashspread_plan()), every = 20)
    expect_equal(intervention_log(simulate_plainly(interventions = campaign))$moved, rep(3, 9))
  })

  test_that("a worker with another version is refused", {
    set_version <- function(version) {
      spec <- c(name = "flashspread", version = version)
      parallel::clusterCall(cluster[2], setNamespaceInfo, "flashspread", "spec", spec)
    }
    set_version("0.0.1")
    withr::defer(set_version(unname(getNamespaceVersion("flashspread"))))
    expect_error(simulate_plainly(), "has flashspread 0.0.1", class = "flashspread_worker_unfit")
  })

  test_that("runs outlive a worker's death, and can be finished", {
    error <- expect_error(
      simulate_busily(engine_exact(), fatal), "2 of 11 runs did not finish: 3-4",
      class = "flashspread_unfinished"
    )
    expect_equal(error$remaining, 3:4)
    expect_equal(summary(error$finished)$run, c(1:2, 5:11))
    future::plan("sequential")
    whole <- simulate_busily(engine_exact(), fatal)
    expect_equal(line_list(error$finished), line_list(whole[!whole$run %in% 3:4, ]))
    joined <- finish_runs(unserialize(serialize(error, NULL)))
    expect_same_runs(joined, whole)
    expect_identical(run_info(joined)$seconds[-(3:4)], run_info(error$finished)$seconds)

    error$finished <- error$finished[-1, ]
    expect_error(finish_runs(error), "has been changed")
    expect_error(finish_runs(whole), "must be the error")
  })
})

test_that("a worker without flashspread is refused", {
  skip_on_cran()
  skip_on_os("windows")
  cluster <- local_cluster(1)
  library <- withr::local_tempdir()
  needed <- c("future", "listenv", "globals", "digest", "parallelly", "codetools")
  skip_if_not(all(file.symlink(find.package(needed), library)))
  hide <- function(library) {
    .libPaths(library, include.site = FALSE)
    nzchar(system.file(package = "flashspread"))
  }
  found <- parallel::clusterCall(cluster, rlang::set_env(hide, baseenv()), library)
  skip_if(found[[1]], "flashspread is in R's own library")
  expect_error(simulate_plainly(), "cannot load flashspread", class = "flashspread_worker_unfit")
})

test_that("forked workers give the sequential results, and keep the seed if one dies", {
  skip_on_cran()
  skip_if_not(parallelly::supportsMulticore())
  local_plan("multicore", workers = 2)
  expect_same_runs(simulate_plainly(seed = 1), plain)
  error <- suppressWarnings(tryCatch(simulate_plainly(interventions = fatal), error = identity))
  expect_equal(error$remaining, 4)
  future::plan("sequential")
  seed <- run_info(error$finished)$seed[1]
  expect_same_runs(finish_runs(error), simulate_plainly(interventions = fatal, seed = seed))
})

test_that("batch jobs give the sequential results", {
  skip_on_cran()
  skip_if_not_installed("future.batchtools")
  withr::local_dir(withr::local_tempdir())
  local_plan(future.batchtools::batchtools_local)
  withr::local_seed(1)
  before <- .Random.seed
  expect_same_runs(simulate_busily(), busy[[1]])
  expect_identical(.Random.seed, before)
})

test_that("runs are listed as ranges", {
  expect_equal(format_ranges(c(1:4, 9L, 99999:100000)), "1-4, 9, 99999-100000")
  expect_equal(format_ranges(c(1L, 3L, 5L), most = 2), "1, 3, ...")
})

test_that("the tasks of a fit outlive their workers", {
  skip_on_cran()
  local_plan("multisession", workers = 2)
  pool <- open_pool(Sys.getpid(), 1, NULL)
  square <- portable(function(task, shared, threads) {
    if (task == 2 && Sys.getpid() != shared) tools::pskill(Sys.getpid(), 9L)
    c(task^2, Sys.getpid() == shared)
  })
  expect_warning(
    expect_warning(results <- pool_map_surely(pool, as.list(1:4), square), "goes to the others"),
    "goes to this R session"
  )
  expect_equal(results, list(c(1, 0), c(4, 1), c(9, 0), c(16, 0)))
})
