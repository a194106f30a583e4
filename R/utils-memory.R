# The bytes that one call may plan to use: the machine's memory, or less in a container.
memory_limit <- function() {
  chosen <- getOption("flashspread.memory_limit")
  if (!is.null(chosen)) {
    return(check_number(chosen, min = 0, arg = "options(flashspread.memory_limit)", call = NULL))
  }
  machine_memory()
}

machine_memory <- local({
  known <- NULL
  function() {
    if (is.null(known)) {
      files <- c("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
      stated <- unlist(lapply(files[file.access(files, 4) == 0], readLines, n = 1, warn = FALSE))
      stated <- c(stated, address_space_limit())
      limits <- c(cpp_physical_memory(), as.numeric(grep("^[0-9]+$", stated, value = TRUE)))
      known <<- min(limits[limits > 0], Inf)
    }
    known
  }
})

# What `ulimit -v` allows on Linux, as text: bytes, or "unlimited".
address_space_limit <- function() {
  limits <- if (file.access("/proc/self/limits", 4) == 0) readLines("/proc/self/limits")
  sub("^Max address space +(\\S+).*", "\\1", grep("^Max address space", limits, value = TRUE))
}

# Refuses work that cannot fit, before it starts. `what` begins the sentence.
check_memory <- function(bytes, what, advice = NULL, call = caller_env()) {
  limit <- memory_limit()
  if (bytes > limit) {
    cli::cli_abort(
      c(
        "{what} needs about {format_bytes(bytes)} of memory; the limit is {format_bytes(limit)}.",
        i = advice
      ),
      call = call
    )
  }
}

format_bytes <- function(bytes) {
  format(structure(bytes, class = "object_size"), units = "auto", standard = "SI")
}
