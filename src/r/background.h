// Runs native work on threads of its own while R's thread shows progress and watches for Ctrl-C.
#ifndef FLASHSPREAD_R_BACKGROUND_H
#define FLASHSPREAD_R_BACKGROUND_H

#include <Rcpp.h>

#include <functional>

#include "core/monitor.h"

namespace flashspread {

// Calls work(worker, monitor) once on each of `workers` new threads; it must not touch R. An error
// in one cancels the others and is raised here, as is an interrupt, after all have stopped.
// `on_progress` is NULL or an R function of the monitor's progress.
void run_in_background(int workers, const std::function<void(int, Monitor&)>& work,
                       SEXP on_progress = R_NilValue);

// The same for work(monitor) on one thread.
inline void run_in_background(const std::function<void(Monitor&)>& work,
                              SEXP on_progress = R_NilValue) {
  run_in_background(
      1, [&](int /*worker*/, Monitor& monitor) { work(monitor); }, on_progress);
}

}  // namespace flashspread

#endif
