// A new site and a new robot: `rumbo map` and `rumbo calibrate`.

#include <nlohmann/json.hpp>

#include "client/formats/robot_yaml.h"
#include "tests/end_to_end/programs.h"

namespace rumbo::test {
namespace {

TEST(Commissioning, ALogLocalizesOnItsOwnMap) {
  const Simulated log({"--duration", "40"});
  const Scratch out;
  const Words input = {log.folder.path(), "--robot", log.folder / "robot.yaml"};
  Rumbo(Words{"map", "--out", out.path()} + input);
  Rumbo(Words{"replay", "--map", out / "map.yaml", "--start=0,0,0", "--out", out / "again.csv"} +
        input);
  for (const char* track : {"trajectory.csv", "again.csv"}) {
    const auto score = nlohmann::json::parse(
        Rumbo({"eval", out / track, log.folder / "reference.tum", "--align", "--json"}));
    EXPECT_LT(score["position_m"]["rms"], 0.03) << track;
  }
  EXPECT_TRUE(Contains(out.Read("cloud.ply"), "element vertex"));
  EXPECT_TRUE(Contains(Rumbo(Words{"map", "--out", log.folder.path()} + input, 1), "is an input"));
}

TEST(Commissioning, CalibrationKeepsTheOtherSettings) {
  const Simulated log({"--duration", "60"});
  const Words calibrate = {"calibrate", log.folder.path(), "--robot", log.folder / "robot.yaml",
                           "--out"};
  EXPECT_TRUE(Contains(Rumbo(calibrate + Words{log.folder / "new.yaml"}), "LINEAR"));
  const Robot nominal = Value(formats::ReadRobotYaml(log.folder / "robot.yaml"));
  Robot fitted = Value(formats::ReadRobotYaml(log.folder / "new.yaml"));
  EXPECT_NE(fitted.drive, nominal.drive);
  fitted.drive = nominal.drive;
  EXPECT_EQ(fitted, nominal);
  EXPECT_TRUE(Contains(Rumbo(calibrate + Words{log.folder / "robot.yaml"}, 1), "is an input"));
}

}  // namespace
}  // namespace rumbo::test
