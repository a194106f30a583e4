# As pool_map(), but the tasks of a worker that dies go to the others, and at last to this process.
# So a long fit keeps what it has done.
pool_map_surely <- function(pool, tasks, fn, on_progress = NULL) {
  results <- vector("list", length(tasks))
  left <- seq_along(tasks)
  while (length(left) > 0) {
    done <- length(tasks) - length(left)
    report <- if (!is.null(on_progress)) function(more) on_progress(done + more)
    finished <- TRUE
    results[left] <- tryCatch(
      pool_map(pool, tasks[left], fn, report),
      flashspread_worker_lost = function(lost) {
        finished <<- lost$finished
        lost$results
      }
    )
    left <- left[!finished]
    if (length(left) == 0) break
    # Only a cluster knows which of its workers are left.
    alone <- pool$kind != "cluster" || !any(pool$alive)
    cli::cli_warn(
      c(
        "A worker of the {.pkg future} plan died. Its work goes to
         {if (alone) 'this R session' else 'the others'}.",
        lost_advice(pool)
      ),
      class = "flashspread_worker_warning"
    )
    if (alone) pool$kind <- "sequential"
  }
  results
}
