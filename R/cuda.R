# The CUDA devices to run on, by their indices: none for the CPU.
choose_devices <- function(device, call) {
  if (device != "cuda") {
    return(integer())
  }
  status <- cpp_cuda_status()
  if (length(status$devices) == 0) cli::cli_abort("{status$reason}", call = call)
  vapply(status$devices, `[[`, 0L, "index")
}

# What read_cuda() in src/session_input.cpp reads. The Markov engine has no settings for these.
compile_cuda <- function(engine, devices) {
  list(
    devices = devices,
    traversal = match(engine$traversal %||% "auto", c("auto", "thread", "warp", "merge")) - 1L,
    mixed = identical(engine$storage, "mixed"),
    compaction = engine$compaction %||% TRUE,
    batch = as.integer(engine$batch %||% 50),
    age_slots = as.integer(engine$age_slots %||% 2^16) # only tests set it, to fill the table soon
  )
}
