// Lets the file that defines a kind of layer or action say so itself, with no list to extend:
//
//   const ActionKind kind("move", ActionKind::make<Move>);
#ifndef FLASHSPREAD_CORE_KINDS_H
#define FLASHSPREAD_CORE_KINDS_H

#include <map>
#include <memory>
#include <string>

#include "fields.h"

namespace flashspread {

template <class Base, class Context>
class Kind {
 public:
  using Reader = std::unique_ptr<Base> (*)(const Fields&, Context);

  Kind(const char* name, Reader reader) noexcept { readers()[name] = reader; }

  template <class Derived>
  static std::unique_ptr<Base> make(const Fields& fields, Context context) {
    return std::make_unique<Derived>(fields, context);
  }

  // What the list's `kind` names, or null if that is no kind.
  static std::unique_ptr<Base> read(const Fields& fields, Context context) {
    if (!fields["kind"].is(Fields::Type::text)) return nullptr;
    const auto found = readers().find(fields.text("kind"));
    return found == readers().end() ? nullptr : found->second(fields, context);
  }

 private:
  static std::map<std::string, Reader>& readers() {
    static std::map<std::string, Reader> known;
    return known;
  }
};

}  // namespace flashspread

#endif
