// A checked contact network, as the engines receive it.
#ifndef FLASHSPREAD_CORE_NETWORK_H
#define FLASHSPREAD_CORE_NETWORK_H

#include <flashspread/graph.h>

#include <vector>

namespace flashspread {

struct Network {
  Node nodes = 0;
  std::vector<Layer> layers;
};

}  // namespace flashspread

#endif
