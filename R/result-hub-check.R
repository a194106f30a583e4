# Holds a finished submission against the hub's tasks.

check_submission <- function(table, tasks, call) {
  claimed <- lapply(tasks, task_claims, table)
  faults <- unique(unlist(Map(tasks, claimed, f = function(task, rows) {
    sprintf("\"%s\" %s.", task$target, task_faults(task, table[rows, ]))
  })))
  if (length(faults) > 0) {
    cli::cli_abort(
      c("The hub would not accept this submission.", hub_bullets(faults, "x")),
      class = "flashspread_hub_error", table = table, call = call
    )
  }
}

# A hub may split one target among tasks, by output type or location.
task_claims <- function(task, table) {
  rows <- table$output_type %in% names(task$types)
  for (name in names(task$keys)) rows <- rows & table[[name]] %in% task$keys[[name]]
  locations <- task$columns[["location"]]$allowed
  if (length(locations) > 0) rows & table$location %in% locations else rows
}

task_faults <- function(task, rows) {
  if (nrow(rows) == 0) {
    named <- vapply(names(task$keys), function(name) {
      task$keys[[name]] %in% task$columns[[name]]$required
    }, NA)
    demanded <- all(named) && any(task_field(task$types, "required"))
    return(if (demanded) "is required, but absent")
  }
  required <- names(Filter(function(type) type$required, task$types))
  # The round's date and the target are alike in all these rows, and ends follow horizons.
  varying <- setdiff(names(task$columns), c(task$date, names(task$keys), hub_end_columns))
  c(
    unlist(lapply(names(task$columns), function(name) {
      unknown_values(rows[[name]], task$columns[[name]]$allowed, name)
    })),
    unlist(lapply(varying, function(name) {
      others <- rows[c(setdiff(varying, name), "output_type")]
      absent_values(rows[[name]], task$columns[[name]]$required, others, name)
    })),
    absent_values(rows$output_type, required, rows[varying], "output_type"),
    unlist(lapply(unique(rows$output_type), function(name) {
      type_faults(name, task$types[[name]], rows[rows$output_type == name, ], varying)
    }))
  )
}

listed_fault <- function(before, values, after) {
  if (length(values) > 0) paste0(before, " ", toString(unique(values), width = 80), after)
}

unknown_values <- function(values, allowed, name) {
  unknown <- setdiff(as.character(values), if (length(allowed) > 0) as.character(allowed) else NA)
  listed_fault(paste("has the", name), unknown, ", which the hub does not allow")
}

# Each combination of the `others` must have all the `required` values.
absent_values <- function(values, required, others, name) {
  groups <- split(as.character(values), vctrs::vec_group_id(others))
  absent <- unlist(lapply(groups, function(present) setdiff(as.character(required), present)))
  listed_fault(paste("lacks the", name), absent, ", which the hub requires")
}

type_faults <- function(name, type, rows, varying) {
  ids <- rows$output_type_id
  limits <- c(type$value[["minimum"]] %||% -Inf, type$value[["maximum"]] %||% Inf)
  outside <- rows$value[rows$value < limits[1] | rows$value > limits[2]]
  c(
    listed_fault("has the value", outside, paste0(", outside ", limits[1], " to ", limits[2])),
    if (name == "sample") {
      long <- nchar(ids) > (type$samples[["max_length"]] %||% Inf)
      listed_fault("has the sample id", ids[long], ", which is too long")
    } else {
      c(
        unknown_values(ids, type$ids$allowed, name),
        absent_values(ids, type$ids$required, rows[varying], name)
      )
    }
  )
}
