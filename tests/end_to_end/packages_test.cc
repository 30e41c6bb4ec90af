// Rumbo as other projects get it.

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

TEST(Packages, ThePythonWheelPassesItsTestsAgainstTheServer) {
  const Scratch folder;
  Succeed({Source("tools/wheel.sh"), folder.path()});
  Succeed({"/usr/bin/python3", "-B", "-m", "unittest", "discover", Source("tests/python")},
          {"PYTHONPATH=" + folder / "site" + ":" + Source("client/examples"),
           "RUMBO_SERVER=" + Program("rumbo-server")});
}

}  // namespace
}  // namespace rumbo::test
