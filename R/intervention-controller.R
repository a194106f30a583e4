#' @rdname trigger
#' @export
controller <- function(fn, every = 1) {
  rlang::check_required(fn)
  new_intervention("controller", fn = fn, every = every)
}

#' @export
check_arguments.spread_controller <- function(x, call) {
  if (!is.function(x$fn) || length(formals(args(x$fn))) == 0) {
    abort_argument(x$fn, "a function of one argument, `sim`", "fn", call)
  }
  check_number(x$every, min = 0, above = TRUE, arg = "every", call = call)
}

#' @export
intervention_label.spread_controller <- function(x) "controller"

#' @export
needs_ages.spread_controller <- function(x) TRUE

#' @export
moves_into.spread_controller <- function(x, model) model$states

#' @export
quiet_until.spread_controller <- function(x) Inf

#' @export
next_look.spread_controller <- function(x) min(next_tick(x), x$end)

#' @export
look.spread_controller <- function(x, set, position, present, session) {
  if (x$end <= present$now || next_tick(x) > present$now) {
    return(list(set))
  }
  set$agenda[[position]]$done <- x$done + 1
  x$fn <- guard_function(x$fn)
  answers <- lapply(set$runs, call_controller, x, present, session)
  quiet <- lengths(answers) == 0
  changed <- lapply(which(!quiet), function(i) {
    own <- with_runs(set, set$runs[i])
    own$agenda <- add_interventions(
      own$agenda, answers[[i]], session$setup, present$now, "fn(sim)", session$call,
      end = x$end, owners = x$owners
    )
    own
  })
  c(if (any(quiet)) list(with_runs(set, set$runs[quiet])), changed)
}

call_controller <- function(run, x, present, session) {
  sim <- new_live_simulation(session, run, present)
  on.exit(sim$live$open <- FALSE)
  words <- function(value) c(value %% 2^32, value %/% 2^32 %% 2^32)
  counter <- c(run, x$id, words(floor(min(present$now * 2^20, 2^62))))
  seed <- cpp_philox(counter, words(session$setup$seed))[1] %/% 2
  answer <- withCallingHandlers(
    withr::with_seed(seed, x$fn(sim)),
    error = function(error) {
      cli::cli_abort(
        "The controller failed in run {run} at time {format(current_time(sim))}.",
        parent = error, call = session$call
      )
    }
  )
  flatten_interventions(answer, "fn(sim)", session$call, if (x$named) x$label else "")
}
