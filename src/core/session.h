// A session is one setup made ready for the engines, with the runs that are alive in it. It lasts
// for one call from the user.
#ifndef FLASHSPREAD_CORE_SESSION_H
#define FLASHSPREAD_CORE_SESSION_H

#include <map>

#include "initial.h"

namespace flashspread {

struct Session {
  // What open_session() in R/run-session.R gives.
  Session(const Fields& fields, Network network);

  Engine& engine(int run);
  void restore(const Fields& request, Snapshot snapshot, Monitor& monitor);

  Setup setup;
  Initial initial;
  std::unique_ptr<Backend> backend;
  std::map<int, std::unique_ptr<Engine>> live;  // [run]
};

}  // namespace flashspread

#endif
