// Running a server: crashes, a full disk, recordings, monitoring, and the files in deploy/.

#include <sys/resource.h>
#include <yaml-cpp/yaml.h>

#include <csignal>
#include <fstream>
#include <nlohmann/json.hpp>

#include "absl/strings/str_split.h"
#include "client/formats/track_files.h"
#include "server/http/library.h"
#include "tests/end_to_end/replica.h"
#include "tests/server/served.h"

namespace rumbo::test {
namespace {

using Json = nlohmann::json;
const std::string kDeploy = Source("deploy/");

TEST(Operations, AKillInMidRunChangesNoEstimate) {
  const Simulated log({"--duration", "30"});
  const Words replay = log.replay + Words{"--map", log.folder / "map.yaml", "--out"};
  Rumbo(replay + Words{log.folder / "calm.csv"});
  Replica server({"--store", "sqlite:" + log.folder / "rumbo.db"});
  Process robot(Words{Program("rumbo")} + replay +
                Words{log.folder / "killed.csv", "--server", server.grpc, "--rate", "8"});
  ASSERT_TRUE(Eventually(
      [&] { return ScrapeOf(server.http)[R"(rumbo_readings_applied_total{kind="scan"})"] > 120; }));
  server.process.reset();
  server.Start();
  EXPECT_EQ(robot.Wait(), 0);
  EXPECT_TRUE(Contains(server.process->err(), "session restored"));
  EXPECT_TRUE(log.folder.Read("killed.csv") == log.folder.Read("calm.csv"));
}

TEST(Operations, WithAFullDiskRobotsAreServedAndTheLogSaysSo) {
  const Simulated log;
  const std::string token = "0123456789abcdef";
  const Replica server({"--store", "sqlite:" + log.folder / "rumbo.db", "--log-level", "debug",
                        "--tokens", log.folder.Write("tokens", "admin " + token)});
  const rlimit full = {8192, RLIM_INFINITY};
  ASSERT_EQ(prlimit(server.process->id(), RLIMIT_FSIZE, &full, nullptr), 0);
  EXPECT_TRUE(Contains(Rumbo(log.replay + Words{"--server", server.grpc}, 1), "needs a token"));
  EXPECT_TRUE(Contains(Rumbo(log.replay + Words{"--server", server.grpc, "--token-file",
                                                log.folder.Write("token", token + "\n")}),
                       "0 dropped"));
  server.process->AwaitLog("nothing is saved");
  const rlimit free = {RLIM_INFINITY, RLIM_INFINITY};
  ASSERT_EQ(prlimit(server.process->id(), RLIMIT_FSIZE, &free, nullptr), 0);
  server.process->AwaitLog("the store is back");
  EXPECT_FALSE(Contains(server.process->err(), token));
}

TEST(Operations, SighupReloadsAndABadFileIsNamed) {
  const Scratch folder;
  const Replica server(
      {"--store", "memory", "--tokens", folder.Write("tokens", "admin 0123456789abcdef")});
  folder.Write("tokens", "admin fedcba9876543210\nroot");
  server.process->Signal(SIGHUP);
  EXPECT_TRUE(
      Contains(server.process->AwaitLog("tokens:2: "), "the old tokens and certificates stay"));
  EXPECT_TRUE(FleetClient({server.grpc, "0123456789abcdef"}).ListMaps().ok());
  folder.Write("tokens", "admin fedcba9876543210");
  server.process->Signal(SIGHUP);
  server.process->AwaitLog("were reloaded");
  EXPECT_FALSE(FleetClient({server.grpc, "0123456789abcdef"}).ListMaps().ok());
  EXPECT_TRUE(FleetClient({server.grpc, "fedcba9876543210"}).ListMaps().ok());
}

TEST(Operations, TheHealthCheckFailsWhileTheServerIsFrozen) {
  const Replica server({"--store", "memory"});
  for (const int signal : {SIGSTOP, SIGCONT}) {
    server.process->Signal(signal);
    for (const std::string& http : {server.http, std::string()}) {
      EXPECT_EQ(Process({Program("rumbo-server"), "--check-health", "--listen", server.grpc,
                         "--http", http})
                    .Wait(),
                signal == SIGSTOP ? 1 : 0);
    }
  }
}

TEST(Operations, LoadCountsEveryBatchAndEveryRefusal) {
  const Replica server({"--store", "memory", "--max-sessions", "5", "--max-load", "100"});
  const Json result = Json::parse(
      Rumbo({"load", "--server", server.grpc, "--robots", "7", "--duration", "1", "--json"}));
  EXPECT_EQ(result["robots_refused"], 2);
  EXPECT_EQ(result["batches_lost"], 0);
  EXPECT_EQ(result["batches"], ScrapeOf(server.http).at("rumbo_batch_duration_seconds_count"));
  EXPECT_TRUE(Within(result["position_error_m"]["max"].get<double>(), 0.001, 0.05));
}

using Recorded = Served;

TEST_F(Recorded, TheRecentReadingsReplayToTheSameEstimates) {
  const Scratch folder;
  const server::ServerOptions options = {
      .listen = Loopback(FreePort()), .store = "sqlite:" + folder / "rumbo.db", .record_mb = 1};
  Restart(options);
  scenario = ShortDrive(90);
  const Recording recording = Record(scenario);
  const auto at = [&](int percent) {
    return recording.readings.begin() + std::ssize(recording.readings) * percent / 100;
  };
  const Listener robot(endpoint(), Config());
  ASSERT_TRUE(IsOk(robot.Play({at(0), at(80)})));
  Value(fleet().SetPose("robot", {robot->CurrentPose().map_from_robot}));
  ASSERT_TRUE(IsOk(robot.Play({at(80), at(90)})));
  Restart(options);
  ASSERT_TRUE(IsOk(robot.Play({at(90), at(100)})));
  auto live = Value(formats::TrackWriter::Create(folder / "live.csv"));
  for (const Estimate& estimate : robot.estimates()) live.Write(estimate);
  ASSERT_TRUE(IsOk(live.Close()));

  Rumbo({"sessions", "recording", "robot", "--server", options.listen, "--out",
         folder / "robot.rumbo"});
  const std::string file = folder.Read("robot.rumbo");
  EXPECT_TRUE(Within(static_cast<double>(file.size()), 700'000, 1'100'000));
  Rumbo({"replay", folder / "robot.rumbo", "--out", folder / "again.csv"});
  const std::string again = folder.Read("again.csv");
  EXPECT_GT(std::ranges::count(again, '\n'), 3000);
  EXPECT_TRUE(folder.Read("live.csv").ends_with(again.substr(again.find('\n'))));

  EXPECT_TRUE(Contains(Rumbo({"replay", folder.Write("cut", file.substr(0, file.size() - 9))}),
                       "0 dropped"));
  EXPECT_TRUE(Contains(
      Rumbo({"replay", folder.Write("bad", file.substr(0, 99) + "?" + file.substr(99))}, 1),
      "at byte 0 is corrupt"));
}

TEST(Operations, PrometheusScrapesTheServerAndEveryQueryOfTheBoardHasData) {
  const Scratch folder;
  const Replica server({"--store", "memory"});
  const Process demo(
      {Program("rumbo"), "demo", "--server", server.grpc, "--rate", "1", "--duration", "120"});
  std::filesystem::copy(kDeploy + "prometheus", folder.path());
  folder.Write("targets.yml", "- targets: ['" + server.http + "']");
  const std::string address = Loopback(FreePort());
  const Process prometheus({"prometheus", "--config.file=" + folder / "prometheus.yml",
                            "--storage.tsdb.path=" + folder / "data",
                            "--web.listen-address=" + address});
  const auto has_data = [&](const std::string& query) {
    const httplib::Result answer = httplib::Client("http://" + address)
                                       .Post("/api/v1/query", httplib::Params{{"query", query}});
    if (!answer || answer->status != 200) return false;
    const Json result = Json::parse(answer->body)["data"]["result"];
    return !result.empty() && result[0]["value"][1] != "NaN";
  };
  ASSERT_TRUE(Eventually([&] { return has_data("up == 1"); })) << prometheus.err();
  const Json board = Json::parse(std::ifstream(kDeploy + "grafana/rumbo.json"));
  ASSERT_FALSE(board["panels"].empty());
  for (const Json& panel : board["panels"]) {
    for (const Json& target : panel["targets"])
      EXPECT_TRUE(Eventually([&] { return has_data(target["expr"]); })) << target;
  }
  const std::string metrics = httplib::Client("http://" + server.http).Get("/metrics")->body;
  Succeed({"sh", "-c", "promtool check metrics < \"$0\"", folder.Write("metrics", metrics)});
  // A rule on a metric that the server lacks would never fire.
  for (const YAML::Node& rule :
       YAML::LoadFile(kDeploy + "prometheus/rules.yml")["groups"][0]["rules"]) {
    const std::vector<std::string> words =
        absl::StrSplit(rule["expr"].as<std::string>(), absl::ByAnyChar(" (){["));
    for (const std::string& word : words)
      EXPECT_TRUE(!word.starts_with("rumbo_") || has_data(word)) << word;
  }
}

TEST(Operations, TheAlertRulesPassTheirTests) {
  EXPECT_TRUE(Contains(
      Succeed({"promtool", "test", "rules", kDeploy + "prometheus/rules_test.yml"}), "SUCCESS"));
}

TEST(Operations, TheComposeFilesPublishOnLoopbackAndMountFilesThatExist) {
  RUMBO_NEEDS("docker-compose");
  for (const char* file : {"compose.yaml", "compose.cluster.yaml"}) {
    const YAML::Node services = YAML::Load(Succeed(
        {"docker-compose", "-f", kDeploy + file, "config"}, {"REDIS_PASSWORD=x"}))["services"];
    EXPECT_GE(services.size(), 4);
    // Redis would take the single server's volume for its own user.
    EXPECT_FALSE(services["redis"] && Contains(YAML::Dump(services["redis"]), "state:"));
    for (const auto& service : services) {
      for (const YAML::Node& port : service.second["ports"])
        EXPECT_TRUE(Contains(YAML::Dump(port), "127.0.0.1"));
      for (const YAML::Node& volume : service.second["volumes"]) {
        const std::string mount = YAML::Dump(volume);
        EXPECT_TRUE(mount[0] != '/' || std::filesystem::exists(mount.substr(0, mount.find(':'))))
            << mount;
      }
    }
  }
}

TEST(Operations, TheKubernetesManifestSetsOnlyVariablesThatTheServerReads) {
  const YAML::Node server = YAML::LoadFile(
      kDeploy + "kubernetes/rumbo.yaml")["spec"]["template"]["spec"]["containers"][0];
  const std::string help = Succeed({Program("rumbo-server"), "--help"});
  ASSERT_GT(server["env"].size(), 0);
  for (const YAML::Node& variable : server["env"])
    EXPECT_TRUE(Contains(help, "Env:" + variable["name"].as<std::string>() + ")"));
  EXPECT_EQ(server["readinessProbe"]["httpGet"]["path"].as<std::string>(), "/healthz");
  EXPECT_EQ(server["livenessProbe"]["httpGet"]["path"].as<std::string>(), "/livez");
  EXPECT_TRUE(server["resources"]["limits"]["cpu"]);
  EXPECT_TRUE(std::ranges::any_of(
      YAML::LoadAllFromFile(kDeploy + "kubernetes/rumbo.yaml"), [](const YAML::Node& object) {
        return object["spec"]["type"].as<std::string>("") == "LoadBalancer";
      }));
}

}  // namespace
}  // namespace rumbo::test
