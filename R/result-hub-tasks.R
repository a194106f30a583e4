# Reads a hub's tasks.json into one task for each round and target.
#
# A task has its `target`, its `round`, and the `keys`: the columns that name the target. `columns`
# has the `required` and `allowed` values of each task column, of which `date` holds the reference
# date. `types` has the rules of each output type. `kind` is how the target is made from counts, or
# NA, and `step` is the days in a horizon.

hub_date_columns <- c("reference_date", "origin_date", "forecast_date")
hub_end_columns <- c("target_end_date", "target_date")
change_categories <- c("large_decrease", "decrease", "stable", "increase", "large_increase")

read_hub_tasks <- function(tasks, call) {
  if (rlang::is_string(tasks)) tasks <- read_hub_file(tasks, call)
  if (!is.list(tasks) || is.data.frame(tasks)) {
    abort_argument(tasks, "the path of a hub's tasks.json, or its contents", "tasks", call)
  }
  rounds <- tasks[["rounds"]]
  found <- tryCatch(
    unlist(Map(round_tasks, rounds, seq_along(rounds)), recursive = FALSE),
    error = function(error) NULL
  )
  if (length(found) == 0) {
    cli::cli_abort(
      "{.arg tasks} must have {.field rounds} of {.field model_tasks}, each with {.field task_ids},
       {.field output_type} and {.field target_metadata}, as a hub's tasks.json does.",
      call = call
    )
  }
  found <- Filter(function(task) !is.na(task$date), found)
  if (length(found) == 0) {
    cli::cli_abort(
      "{.arg tasks} has no column for a round's date, such as {.field {hub_date_columns}}.",
      call = call
    )
  }
  found
}

read_hub_file <- function(path, call) {
  rlang::check_installed("jsonlite", "to read a hub's tasks.", call = call)
  if (dir.exists(path)) path <- file.path(path, "hub-config", "tasks.json")
  if (!utils::file_test("-f", path)) {
    cli::cli_abort("{.arg tasks} names no file: {.file {path}}.", call = call)
  }
  tryCatch(jsonlite::read_json(normalizePath(path)), error = function(error) {
    cli::cli_abort("{.arg tasks} is not a JSON file: {.file {path}}.", parent = error, call = call)
  })
}

round_tasks <- function(round, index) {
  unlist(recursive = FALSE, lapply(round[["model_tasks"]], function(group) {
    columns <- lapply(group[["task_ids"]], hub_values)
    types <- lapply(group[["output_type"]], hub_type)
    stopifnot(length(columns) > 0, length(types) > 0, length(group[["target_metadata"]]) > 0)
    dated <- c(if (isTRUE(round[["round_id_from_variable"]])) round[["round_id"]], hub_date_columns)
    is_dated <- function(name) !all(is.na(hub_dates(columns[[name]]$allowed)))
    lapply(group[["target_metadata"]], function(about) {
      stopifnot(rlang::is_string(about[["target_id"]]))
      list(
        target = about[["target_id"]], round = index, keys = as.list(about[["target_keys"]]),
        columns = columns, date = Filter(is_dated, dated)[1], types = types,
        kind = target_kind(about, types, columns),
        step = unname(c(day = 1, week = 7)[about[["time_unit"]] %||% "week"])
      )
    })
  }))
}

hub_values <- function(values) {
  known <- function(x) unlist(as.list(setdiff(unlist(x), "NA")))
  list(required = known(values[["required"]]), allowed = known(values[c("required", "optional")]))
}

hub_dates <- function(values) {
  as.Date(as.character(values), "%Y-%m-%d")
}

# Before version 4 of the schema, a type is required if any of its ids is.
hub_type <- function(type) {
  samples <- type[["output_type_id_params"]]
  ids <- type[["output_type_id"]]
  list(
    ids = hub_values(ids), samples = samples, value = type[["value"]],
    required = type[["is_required"]] %||% samples[["is_required"]] %||%
      (length(ids[["required"]]) > 0)
  )
}

has_word <- function(text, words) {
  any(grepl(paste0("(^|[^a-z])(", words, ")($|[^a-z])"), tolower(unlist(text))))
}

target_kind <- function(about, types, columns) {
  name <- about[c("target_id", "target_name")]
  ahead <- all(
    isTRUE(about[["is_step_ahead"]]), is.numeric(columns[["horizon"]]$allowed),
    isTRUE(about[["time_unit"]] %in% c("day", "week"))
  )
  peak <- !isTRUE(about[["is_step_ahead"]]) && has_word(name, "peak")
  categories <- types[["pmf"]]$ids$allowed
  if (ahead && setequal(categories, change_categories)) {
    "change"
  } else if (peak && are_weeks(hub_dates(categories))) {
    "peak_week"
  } else if (is_count_target(about) && (ahead || peak)) {
    if (ahead) "count" else "peak_size"
  } else {
    NA_character_
  }
}

are_weeks <- function(dates) {
  length(dates) > 1 && !anyNA(dates) && all(diff(sort(as.numeric(dates))) == 7)
}

is_count_target <- function(about) {
  others <- "cum|cumulative|prop|proportion|percent|percentage|pct|rate|per|log|weeks?"
  isTRUE(about[["target_type"]] %in% c("continuous", "discrete")) &&
    !has_word(about[["target_units"]], others) &&
    !has_word(about[c("target_id", "target_name")], "cum|cumulative")
}

task_field <- function(tasks, name) {
  unlist(lapply(tasks, `[[`, name))
}

allowed_values <- function(tasks, column) {
  unique(unlist(lapply(tasks, function(task) task$columns[[column]]$allowed)))
}

task_columns <- function(tasks) {
  unique(unlist(lapply(tasks, function(task) names(task$columns))))
}

round_dates <- function(tasks) {
  dates <- unlist(lapply(tasks, function(task) task$columns[[task$date]]$allowed))
  sort(unique(hub_dates(dates)))
}

tasks_on <- function(tasks, date, call) {
  open <- Filter(function(task) date %in% round_dates(list(task)), tasks)
  if (length(open) == 0) {
    cli::cli_abort(
      c(
        "{.arg origin_date} must be the date of one of the hub's rounds, not {format(date)}.",
        i = "The nearest is {format(nearest_round(tasks, date))}."
      ),
      call = call
    )
  }
  tasks[task_field(tasks, "round") == open[[1]]$round]
}

nearest_round <- function(tasks, date) {
  dates <- round_dates(tasks)
  dates[which.min(abs(dates - date))]
}

# Where a hub has a horizon 0, that is still to come when its round is forecast.
round_after <- function(tasks, origin, call) {
  dates <- round_dates(tasks)
  ahead <- as.numeric(dates) - origin
  soonest <- if (0 %in% allowed_values(tasks, "horizon")) 1 else 0
  date <- dates[ahead >= soonest & ahead < soonest + 7][1]
  if (is.na(date)) {
    cli::cli_abort(
      c(
        "The hub has no round in the week after the origin of {.arg x}, {format(.Date(origin))}.",
        i = "Its rounds run from {format(min(dates))} to {format(max(dates))}. To choose one, give
             {.arg origin_date}."
      ),
      call = call
    )
  }
  date
}
