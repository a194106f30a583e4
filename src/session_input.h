// From R's lists to the engines' structures.
#ifndef FLASHSPREAD_SESSION_INPUT_H
#define FLASHSPREAD_SESSION_INPUT_H

#include "core/script.h"
#include "fields.h"

namespace flashspread {

Model read_model(const Fields& process, const Network& network);
Initial read_initial(const Fields& initial, const Setting& setting);
std::unique_ptr<Backend> read_backend(const Fields& engine, const Setting& setting);

// Reads the scripts of one call. Controls that share their groups in R share them here too.
class ScriptReader {
 public:
  explicit ScriptReader(const Setting& setting) : setting_(setting) {}

  Script script(const Fields& script);
  SharedControls controls(SEXP controls);

 private:
  Move move(const Fields& move) const;

  const Setting& setting_;
  SEXP last_group_ = R_NilValue;
  std::shared_ptr<const std::vector<std::int32_t>> group_;
};

}  // namespace flashspread

#endif
