small <- random_network(50, 4, seed = 1)

test_that("cuda_info() describes this build", {
  info <- cuda_info()
  expect_identical(info$emulated, is_emulated())
  expect_identical(info$available, any(info$devices$used))
  expect_identical(is.na(info$reason), info$available)
  expect_output(print(info), if (info$available) "Device 0" else "CUDA is not available")
  if (!info$compiled) expect_match(info$reason, "built without CUDA")
})

test_that("without a device, \"cuda\" gives the reason and \"auto\" quietly uses the CPU", {
  local_devices(reason = "No {driver}.")
  expect_refusal(simulate_spread(small, quick_seir(), engine = gpu_renewal()), "No {driver}.")
  expect_refusal(start_spread(small, quick_sirs(), engine = gpu_markov()), "No {driver}.")
  expect_refusal(cuda_selftest(), "No {driver}.")
  expect_identical(expect_silent(device_used()), "cpu")
})

test_that("devices with a fault are skipped, and the option chooses among the rest", {
  local_devices(fake_device(0L, "no kernel image"), fake_device(1L), fake_device(2L))
  expect_identical(choose_devices("cuda", 10, NULL), 1:2)
  withr::local_options(flashspread.cuda_devices = c(2, 2, 0))
  expect_identical(choose_devices("cuda", 10, NULL), 2L)
  expect_identical(format(cuda_info()), c(
    "<spread_cuda_info> CUDA is available",
    "Built with CUDA 12.4; the driver supports CUDA 13.0.",
    "Device 0: Card {1}, 8 GB, compute capability 8.6 (unusable: no kernel image)",
    "Device 1: Card {1}, 8 GB, compute capability 8.6 (not chosen)",
    "Device 2: Card {1}, 8 GB, compute capability 8.6"
  ))
  reason <- function(chosen) {
    withr::with_options(list(flashspread.cuda_devices = chosen), cuda_info()$reason)
  }
  expect_identical(reason(0), "Device 0 (Card {1}) cannot run the kernels: no kernel image.")
  expect_match(reason(c(1, 3)), "chooses 1, 3, and the devices are 0, 1, 2")
  expect_match(reason(integer()), "chooses none")
  for (bad in list("0", -1, 0.5, NA, TRUE)) expect_error(reason(bad), "flashspread.cuda_devices")
})

test_that("an edited engine is refused", {
  for (name in c("device", "traversal", "storage")) {
    engine <- replace(engine_renewal(), name, "other")
    expect_error(simulate_spread(small, quick_seir(), engine = engine), name)
  }
})

test_that("only the chosen devices run", {
  local_emulator(devices = 3)
  withr::local_options(flashspread.cuda_devices = c(0, 2))
  expect_identical(device_used("cuda", small, runs = 4), "cuda")
  expect_identical(emulator_statistics()$launches_per_device > 0, c(TRUE, FALSE, TRUE))
})

test_that("a missing driver is named", {
  local_emulator(devices = 0)
  expect_error(device_used("cuda", small), "No NVIDIA driver")
})

test_that("\"auto\" never picks the emulator", {
  local_emulator()
  expect_identical(expect_silent(device_used()), "cpu")
  expect_identical(emulator_statistics()$launches, 0)
})

test_that("\"auto\" leaves a small network on the CPU, without starting CUDA", {
  local_cuda_status(function(status) stop("CUDA was started"))
  expect_identical(device_used(network = lone_nodes(fewest_auto_nodes - 1)), "cpu")
  expect_error(device_used(), "CUDA was started")
})

test_that("\"auto\" tests a GPU once, uses it, and falls back when a run does not fit", {
  local_pretend_gpu()
  withr::local_seed(1)
  before <- .Random.seed
  expect_identical(expect_silent(device_used()), "cuda")
  expect_identical(.Random.seed, before)
  expect_gt(emulator_statistics()$captures, 0)
  expect_identical(emulator_totals(expect_identical(device_used(), "cuda"))$captures, 0)

  local_emulator(memory = 1e5)
  expect_warning(used <- device_used(), "GPU memory", class = "flashspread_device_warning")
  expect_identical(used, "cpu")
})

test_that("\"auto\" warns and uses the CPU if the GPU computes wrongly", {
  local_pretend_gpu(miscompute = 1)
  expect_warning(used <- device_used(), "failed its self-test, so this runs on the CPU")
  expect_identical(used, "cpu")
  expect_identical(emulator_totals(expect_warning(device_used(), "self-test"))$launches, 0)
})

test_that("the self-test passes, and leaves R's generator alone", {
  skip_without_cuda()
  withr::local_preserve_seed()
  suppressWarnings(rm(".Random.seed", envir = globalenv()))
  results <- cuda_selftest()
  expect_false(exists(".Random.seed", globalenv()))
  expect_named(results, c("device", "check", "passed", "problem"))
  expect_identical(nrow(results), 33L * sum(cuda_info()$devices$used))
  expect_identical(results$problem[!results$passed], character())
})

test_that("the self-test tries each device, and reports a failure where it happened", {
  local_emulator(devices = 2, fail_allocation = 1)
  expect_warning(results <- cuda_selftest(quick = TRUE), "1 of 18 checks failed")
  expect_identical(results$device, rep(0:1, each = 9))
  expect_match(results$problem[1], "CUDA failed while allocating")
  expect_true(all(emulator_statistics()$launches_per_device > 0))
})
