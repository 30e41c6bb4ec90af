// Rumbo as other projects get it.

#include <unistd.h>

#include <filesystem>
#include <iostream>

#include "tests/end_to_end/replica.h"

namespace rumbo::test {
namespace {

TEST(Packages, AProjectBuildsAgainstTheInstalledSdkAndGetsPoses) {
  const Scratch folder;
  Succeed({"cmake", "--install", Program(".."), "--prefix", folder / "usr"});
  Succeed({"cmake", "-S", Source("tests/packaging"), "-B", folder / "build", "-G", "Ninja",
           "-DCMAKE_PREFIX_PATH=" + folder / "usr"});
  Succeed({"cmake", "--build", folder / "build"});
  const Replica server({"--store", "memory"});
  EXPECT_EQ(Succeed({folder / "build/my-robot", server.grpc}), "1 1\n");
  EXPECT_TRUE(Contains(Succeed({folder / "usr/bin/rumbo", "demo", "--duration", "5"}), "demo-4"));
}

// Runs the Python tests in a folder, or those of one file, on the installed wheel.
void RunPython(const std::string& tests, const std::string& pattern = "test_*.py") {
  const Scratch folder;
  Succeed({Source("tools/wheel.sh"), folder.path()});
  std::cout << Succeed(
      {"/usr/bin/python3", "-B", "-m", "unittest", "discover", Source(tests), pattern},
      {"PYTHONPATH=" + folder / "site" + ":" + Source("client/examples"),
       "RUMBO=" + Program("rumbo"), "RUMBO_SERVER=" + Program("rumbo-server")});
}

TEST(Packages, ThePythonWheelPassesItsTestsAgainstTheServer) { RunPython("tests/python"); }

class Ros : public testing::Test {
  void SetUp() override { RUMBO_NEEDS("rosmaster"); }
};

TEST_F(Ros, TheBridgeGivesPoses) { RunPython("tests/ros", "test_poses.py"); }

TEST_F(Ros, TheBridgeTakesSoundAndBadInput) { RunPython("tests/ros", "test_inputs.py"); }

TEST_F(Ros, TheBridgeTakesCloudsFixesAndIntensities) { RunPython("tests/ros", "test_sensors.py"); }

TEST_F(Ros, TheBridgeFollowsMapsAndOutlastsItsStore) { RunPython("tests/ros", "test_servers.py"); }

TEST_F(Ros, RosbagReadsASimulatedBag) { RunPython("tests/ros", "test_bag_writer.py"); }

TEST_F(Ros, TheNodeRunsInRos1) { RunPython("tests/ros", "test_ros1.py"); }

TEST(Packages, TheArchiveRunsInAnEmptyRoot) {
  const Scratch folder;
  Succeed({Source("tools/archive.sh"), RUMBO_BIN, folder / "rumbo.tar.gz"});
  std::filesystem::create_directory(folder / "root");
  Succeed({"tar", "-xf", folder / "rumbo.tar.gz", "-C", folder / "root"});
  std::filesystem::create_symlink("rumbo/bin/rumbo-server", folder / "root/linked");
  // A container may forbid namespaces, even to root.
  const Words inside = geteuid() == 0
                           ? Words{"chroot", folder / "root"}
                           : Words{"unshare", "--map-root-user", "--root", folder / "root"};
  const Process server(inside + Words{"/linked", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0",
                                      "--store", "sqlite:/rumbo.db"});
  const Words demo = inside + Words{"/rumbo/bin/rumbo", "demo", "--duration", "5"};
  EXPECT_TRUE(
      Contains(Succeed(demo + Words{"--server", server.AwaitLog("serving gRPC on ")}), "demo-4"));
  EXPECT_TRUE(Contains(Succeed(demo), "demo-4"));
}

}  // namespace
}  // namespace rumbo::test
