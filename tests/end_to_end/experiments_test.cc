#include <iterator>
#include <sstream>

#include "tests/end_to_end/programs.h"

namespace rumbo::test {
namespace {

// The numbers in each row of a command's table, without the header and the first column.
std::vector<std::vector<double>> Figures(const Words& arguments) {
  std::istringstream table(Rumbo(arguments));
  std::vector<std::vector<double>> rows;
  std::string line;
  for (std::getline(table, line); std::getline(table, line);) {
    std::istringstream cells(line.substr(line.find("  ")));
    rows.emplace_back(std::istream_iterator<double>(cells), std::istream_iterator<double>());
  }
  return rows;
}

TEST(Experiments, TheClosedFormWinsTheComparison) {
  const auto rows = Figures({"compare", "--seeds", "20"});
  ASSERT_EQ(rows.size(), 4);
  for (int i = 0; i < 3; ++i) EXPECT_LT(rows[3][0], rows[i][0]);
}

TEST(Experiments, Circle) {
  const auto rows = Figures({"experiment", "circle", "--seeds", "3"});
  ASSERT_EQ(rows.size(), 3);
  for (const auto& row : rows) {
    EXPECT_LE(row[0], 0.025);
    EXPECT_LE(row[1], 0.025);
    EXPECT_GT(row[2], 0.1);
  }
}

TEST(Experiments, Poles) {
  const auto rows = Figures({"experiment", "poles", "--seeds", "5"});
  ASSERT_EQ(rows.size(), 5);
  for (const int well_seen : {0, 1, 4}) EXPECT_LT(rows[well_seen][0], 0.05);
  EXPECT_GT(rows[2][0], 2 * rows[1][0]) << "one pole leaves a direction open";
  EXPECT_LT(rows[2][1], 1.25 * rows[1][1]) << "but holds the other";
  EXPECT_GT(rows[3][1], 2 * rows[2][1]) << "none holds neither";
  for (const auto& row : rows) EXPECT_TRUE(Within(row[3], 0.5, 6));
}

TEST(Experiments, Square) {
  const auto rows = Figures({"experiment", "square", "--seeds", "3"});
  ASSERT_EQ(rows.size(), 3);
  for (const auto& row : rows) {
    EXPECT_LE(row[0], 0.03);
    EXPECT_GT(row[1], 0.1);
  }
}

TEST(Experiments, ADifferentialRobotFollowsAPathThroughARealServer) {
  Process server({Program("rumbo-server"), "--listen", "127.0.0.1:0", "--http", ""});
  const Scratch scratch;
  const auto rows =
      Figures({"drive", "--drive", "differential", "--server", server.AwaitLog("serving gRPC on "),
               "--path", scratch.Write("path.csv", "x,y,yaw\n2,1,0\n0,2,0\n0.5,0,1\n")});
  ASSERT_EQ(rows.size(), 3);
  for (const auto& row : rows) EXPECT_LE(row[1], 0.03);
}

}  // namespace
}  // namespace rumbo::test
