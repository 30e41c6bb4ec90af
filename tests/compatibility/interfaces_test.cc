#include <fstream>
#include <nlohmann/json.hpp>

#include "absl/strings/str_split.h"
#include "tests/end_to_end/programs.h"
#include "tests/server/served.h"

namespace rumbo::test {
namespace {

class Interfaces : public Served, public testing::WithParamInterface<std::string> {};

TEST_P(Interfaces, NoFlagOrMetricIsGone) {
  const std::string folder = Source("tests/compatibility/" + GetParam());
  int names = 0;
  std::ifstream flags(folder + "/flags.txt");
  for (std::string line; std::getline(flags, line);) {
    const std::pair<std::string, std::string> parts = absl::StrSplit(line, " : ");
    Words command = absl::StrSplit(parts.first, ' ');
    command[0] = Program(command[0]);
    const std::string help = Succeed(command + Words{"--help"});
    for (const std::string& flag : Words(absl::StrSplit(parts.second, ' '))) {
      EXPECT_TRUE(Contains(help, flag + " ") || Contains(help, flag + "\n"))
          << parts.first << " " << flag;
      ++names;
    }
  }
  std::ifstream metrics(folder + "/metrics.txt");
  const std::string scraped = Fetch("/metrics");
  for (std::string line; std::getline(metrics, line); ++names)
    EXPECT_TRUE(Contains(scraped, "# TYPE " + line + "\n"));
  EXPECT_GT(names, 200);
}

INSTANTIATE_TEST_SUITE_P(Compatibility, Interfaces, testing::Values("v1", "v2", "v3"));

using HttpInterface = Served;

TEST_F(HttpInterface, OnlyGrows) {
  const auto baseline =
      nlohmann::json::parse(std::ifstream(Source("tests/compatibility/v3/openapi.json"))).flatten();
  const auto served = nlohmann::json::parse(Fetch("/api/v1/openapi.json")).flatten();
  for (const auto& [path, value] : baseline.items()) {
    if (path.starts_with("/info/") || path.ends_with("/description") || path.ends_with("/summary"))
      continue;
    EXPECT_EQ(served.value(path, nlohmann::json()), value) << path;
  }
  EXPECT_GT(baseline.size(), 200);
}

}  // namespace
}  // namespace rumbo::test
