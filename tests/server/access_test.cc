#include <google/protobuf/descriptor.h>
#include <grpcpp/grpcpp.h>

#include <deque>
#include <set>

#include "proto/convert.h"
#include "proto/stored/map_record.h"
#include "rumbo/v1/map_service.grpc.pb.h"
#include "server/access/credentials.h"
#include "server/http/library.h"
#include "tests/server/served.h"
#include "tests/support/process.h"

namespace rumbo::test {
namespace {

using Code = absl::StatusCode;
using Roles = std::set<std::string>;

const Roles kCallers = {"none", "unknown", "robot", "other robot", "viewer", "admin"};
const Roles kReaders = {"viewer", "admin"};
const Roles kOwnReaders = {"robot", "viewer", "admin"};
const Roles kOwnWriters = {"robot", "admin"};

std::string TokenOf(std::string caller) {
  std::erase(caller, ' ');
  return caller == "none" ? "" : "0123456789abcdef-" + caller;
}

class Access : public Served {
 protected:
  Access() {
    options.tokens =
        folder.Write("tokens", "# The fleet\r\nadmin " + TokenOf("admin") + "\r\n\r\nviewer\t" +
                                   TokenOf("viewer") + "\nrobot " + TokenOf("robot") +
                                   " robot\nrobot " + TokenOf("other robot") + " robot two\n");
  }

  // Each certificate is its own authority.
  void MakeCertificate(const std::string& name) const {
    Process openssl({"openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                     "ec_paramgen_curve:P-256", "-nodes", "-days", "2", "-subj", "/CN=" + name,
                     "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", folder / (name + ".key"),
                     "-out", folder / (name + ".pem")});
    ASSERT_EQ(openssl.Wait(), 0) << openssl.err();
  }

  void UseTls() {
    for (const char* name : {"server", "client", "stranger"}) MakeCertificate(name);
    options.tls_cert = folder / "server.pem";
    options.tls_key = folder / "server.key";
  }

  Tls TlsOf(const std::string& client) const {
    if (client.empty()) return {folder.Read("server.pem")};
    return {folder.Read("server.pem"), folder.Read(client + ".pem"), folder.Read(client + ".key")};
  }

  // The status of a GET over TLS, or zero if there is no answer.
  int Https(const std::string& path, const std::string& client) const {
    httplib::Client https("https://" + server->http_address(),
                          client.empty() ? "" : folder / (client + ".pem"),
                          client.empty() ? "" : folder / (client + ".key"));
    https.set_ca_cert_path(folder / "server.pem");
    https.set_bearer_token_auth(TokenOf("viewer"));
    const httplib::Result result = https.Get(path);
    return result ? result->status : 0;
  }

  absl::Status Start() {
    auto started = server::Server::Start(options);
    if (!started.ok()) return started.status();
    server = *std::move(started);
    return absl::OkStatus();
  }

  Scratch folder;
  server::ServerOptions options = {.http = "127.0.0.1:0", .record_mb = 1};
};

TEST_F(Access, EveryCallIsTriedByEveryRole) {
  ASSERT_TRUE(IsOk(Start()));
  const Map map = {.landmarks = {{1, {2, 3}}}};
  const auto stream = [](const Endpoint& as) {
    return Listener(as, {.robot_id = "robot"}).Play({{kSecond, OdometryPose{}}});
  };
  const auto watch = [](const std::vector<std::string>& ids) {
    return [ids](const Endpoint& as) {
      return FleetClient(as).WatchPoses(ids, {}, [](const auto&) { return false; });
    };
  };
  using E = const Endpoint&;
  std::uint64_t version = 0;  // Not the latest.
  const std::vector<std::tuple<std::string, Roles, std::function<absl::Status(E)>>> calls = {
      {"Localize", kOwnWriters, stream},
      {"ListSessions", kReaders, [](E as) { return FleetClient(as).ListSessions().status(); }},
      {"GetSession", kOwnReaders,
       [](E as) { return FleetClient(as).GetSession("robot").status(); }},
      {"CloseSession", kOwnWriters, [](E as) { return FleetClient(as).CloseSession("robot"); }},
      {"SetPose", kOwnWriters, [](E as) { return FleetClient(as).SetPose("robot", {}).status(); }},
      {"GetRecording", kOwnReaders,
       [](E as) { return FleetClient(as).GetRecording("robot").status(); }},
      {"WatchPoses", kOwnReaders, watch({"robot"})},
      {"WatchPoses", kReaders, watch({"robot", "robot two"})},
      {"WatchPoses", kReaders, watch({})},
      {"ListEvents", kOwnReaders,
       [](E as) { return FleetClient(as).ListEvents({"robot"}).status(); }},
      {"ListEvents", kReaders, [](E as) { return FleetClient(as).ListEvents().status(); }},
      {"Drain", {"admin"}, [](E as) { return FleetClient(as).Undrain(); }},
      {"PutMap", {"admin"}, [&map](E as) { return FleetClient(as).PutMap("m", map).status(); }},
      {"PutMap",
       {"robot", "other robot", "admin"},
       [&map](E as) { return FleetClient(as).PutMapByContent(map).status(); }},
      {"DescribeMap",
       {"robot", "other robot", "viewer", "admin"},
       [](E as) { return FleetClient(as).DescribeMap("m").status(); }},
      {"GetMap",
       {"robot", "other robot", "viewer", "admin"},
       [](E as) { return FleetClient(as).GetMap("m").status(); }},
      {"GetMap", kReaders,
       [](E as) {
         const absl::Status status = FleetClient(as).GetMap("sha256-0").status();
         return absl::IsNotFound(status) ? absl::OkStatus() : status;
       }},
      {"ListMaps", kReaders, [](E as) { return FleetClient(as).ListMaps().status(); }},
      {"ListMapVersions", kReaders,
       [](E as) { return FleetClient(as).ListMapVersions("m").status(); }},
      {"RevertMap",
       {"admin"},
       [&](E as) { return FleetClient(as).RevertMap("m", version).status(); }},
      {"DeleteMapVersion",
       {"admin"},
       [&](E as) { return FleetClient(as).DeleteMapVersion("m", version); }},
      {"GetMapChanges", kReaders, [](E as) { return FleetClient(as).GetMapChanges("m").status(); }},
      {"AcceptMapChanges",
       {"admin"},
       [](E as) {
         const absl::Status status = FleetClient(as).AcceptMapChanges("m").status();
         return Contains(status.ToString(), "has no changes") ? absl::OkStatus() : status;
       }},
      {"MoveRobot", kOwnWriters,
       [](E as) { return FleetClient(as).MoveRobot("robot", "floor").status(); }},
      {"DeleteMap", {"admin"}, [](E as) { return FleetClient(as).DeleteMap("m"); }}};

  const Endpoint admin = {server->address(), TokenOf("admin")};
  Value(FleetClient(admin).PutMap("floor", map));
  Roles tried;
  for (const auto& [name, allowed, call] : calls) {
    tried.insert(name);
    for (const std::string& caller : kCallers) {
      version = Value(FleetClient(admin).PutMap("m", {.landmarks = {{2, {}}}})).version;
      Value(FleetClient(admin).PutMap("m", map));
      ASSERT_TRUE(IsOk(stream(admin)));
      const Code refusal = caller == "none" || caller == "unknown" ? Code::kUnauthenticated
                                                                   : Code::kPermissionDenied;
      EXPECT_EQ(call({server->address(), TokenOf(caller)}).code(),
                allowed.contains(caller) ? Code::kOk : refusal)
          << name << " by " << caller;
    }
  }
  for (const std::string name : {"LocalizationService", "FleetService", "MapService"}) {
    const auto* service =
        google::protobuf::DescriptorPool::generated_pool()->FindServiceByName("rumbo.v1." + name);
    for (int i = 0; i < service->method_count(); ++i)
      EXPECT_TRUE(tried.contains(service->method(i)->name())) << service->method(i)->name();
  }
}

TEST_F(Access, ViewersMayAskOfASiteAndOnlyAdminsChangeIt) {
  ASSERT_TRUE(IsOk(Start()));
  using F = const FleetClient&;
  const Roles admins = {"admin"};
  const std::map<std::string, std::pair<Roles, std::function<absl::Status(F)>>> calls = {
      {"EditMap", {admins, [](F as) { return as.EditMap({"m"}).status(); }}},
      {"TeachStation", {admins, [](F as) { return as.TeachStation({"robot", "dock"}).status(); }}},
      {"CompareMaps", {kReaders, [](F as) { return as.CompareMaps("m").status(); }}},
      {"RehearseMap", {kReaders, [](F as) { return as.RehearseMap("m", 0).status(); }}},
      {"GetMapPolicy", {kReaders, [](F as) { return as.GetMapPolicy("m").status(); }}},
      {"SetMapPolicy", {admins, [](F as) { return as.SetMapPolicy("m", {}).status(); }}},
      {"DismissMapChanges", {admins, [](F as) { return as.DismissPlaces("m", {1}); }}},
      {"GetMapQuality", {kReaders, [](F as) { return as.GetMapQuality("m").status(); }}},
      {"GetAcceptanceReport",
       {kReaders, [](F as) { return as.GetAcceptanceReport({"m"}).status(); }}},
      {"ResetSurvey", {admins, [](F as) { return as.ResetSurvey("m"); }}}};
  EXPECT_EQ(std::ssize(calls), google::protobuf::DescriptorPool::generated_pool()
                                   ->FindServiceByName("rumbo.v1.SiteService")
                                   ->method_count());
  for (const auto& [name, call] : calls) {
    for (const std::string& caller : kCallers) {
      const Code code = call.second(FleetClient({server->address(), TokenOf(caller)})).code();
      EXPECT_EQ(code != Code::kUnauthenticated && code != Code::kPermissionDenied,
                call.first.contains(caller))
          << name << " by " << caller;
      httplib::Client http("http://" + server->http_address());
      http.set_bearer_token_auth(TokenOf(caller));
      const int status =
          http.Post("/dashboard/" + name + "Request", "{}", "application/json")->status;
      EXPECT_EQ(status != 401 && status != 403, call.first.contains(caller))
          << name << " by " << caller;
    }
  }
}

TEST_F(Access, ARobotsRecordingLacksAMapThatItMayNotGet) {
  ASSERT_TRUE(IsOk(Start()));
  const Endpoint admin = {server->address(), TokenOf("admin")};
  const Endpoint own = {server->address(), TokenOf("robot")};
  SessionConfig config = Config();
  config.map_id = Value(FleetClient(admin).PutMapByContent(scenario.MakeMap())).map_id;
  const Listener robot(own, config);
  ASSERT_TRUE(IsOk(robot.Play(Record(scenario).readings)));
  ASSERT_TRUE(IsOk(robot->AwaitDurable(kLongWait)));
  EXPECT_EQ(FleetClient(own).GetMap(config.map_id).status().code(), Code::kPermissionDenied);
  const std::string map = stored::EncodeMap(scenario.MakeMap());
  EXPECT_EQ(Value(FleetClient(own).GetRecording("robot")).find(map), std::string::npos);
  EXPECT_EQ(Value(FleetClient(admin).GetRecording("robot")).find(map), 0);
}

TEST_F(Access, StalledUploadsCountTowardsARobotsQuota) {
  options.max_robot_maps_mb = 4;
  ASSERT_TRUE(IsOk(Start()));
  v1::MapService::Stub stub(
      grpc::CreateChannel(server->address(), grpc::InsecureChannelCredentials()));
  struct Upload {
    grpc::ClientContext context;
    v1::PutMapResponse response;
    std::unique_ptr<grpc::ClientWriter<v1::PutMapRequest>> writer;
  };
  v1::PutMapRequest first;
  first.set_id_from_content(true);
  ToProto(GridGeometry{2000, 2000, 0.05}, *first.mutable_chunk()->mutable_grid());
  first.mutable_chunk()->set_cells(std::string(1'000'000, 1));
  std::deque<Upload> uploads(40);
  for (Upload& upload : uploads) {
    upload.context.AddMetadata("authorization", "Bearer " + TokenOf("robot"));
    upload.writer = stub.PutMap(&upload.context, &upload.response);
    upload.writer->Write(first);
  }
  std::this_thread::sleep_for(std::chrono::milliseconds(300));
  int refused = 0;
  for (Upload& upload : uploads) {
    upload.writer->WritesDone();
    refused += upload.writer->Finish().error_code() == grpc::RESOURCE_EXHAUSTED ? 1 : 0;
  }
  EXPECT_GE(refused, 30);
}

TEST_F(Access, AnExpiredCertificateIsNotReloaded) {
  UseTls();
  ASSERT_TRUE(IsOk(Start()));
  const std::string good = folder.Read("server.pem");
  Process openssl({"openssl", "x509", "-in", folder.Write("good.pem", good), "-signkey",
                   options.tls_key, "-days", "-1", "-out", options.tls_cert});
  if (openssl.Wait() != 0) GTEST_SKIP() << "this openssl makes no expired certificate";
  EXPECT_TRUE(Contains(server->Reload().ToString(), "expired"));
  EXPECT_TRUE(
      IsOk(FleetClient({server->address(), TokenOf("viewer"), Tls{good}}).ListMaps().status()));
}

TEST_F(Access, ARobotUploadsMapsWithinItsQuotaAndReplacesNone) {
  options.max_robot_maps_mb = 2;
  ASSERT_TRUE(IsOk(Start()));
  const FleetClient admin({server->address(), TokenOf("admin")});
  const FleetClient robot({server->address(), TokenOf("robot")});
  const FleetClient other({server->address(), TokenOf("other robot")});
  const auto pole = [](double x) { return Map{.landmarks = {{1, {x, 0}}}}; };

  const MapInfo first = Value(robot.PutMapByContent(pole(1)));
  const MapInfo second = Value(robot.PutMapByContent(pole(2)));
  EXPECT_NE(first.map_id, second.map_id);
  EXPECT_TRUE(Fails(robot.PutMapByContent(pole(3)).status(), "--max-robot-maps-mb of 2",
                    Code::kResourceExhausted));
  // One that is there costs nothing, whoever put it.
  const MapInfo third = Value(other.PutMapByContent(pole(3)));
  EXPECT_EQ(Value(robot.PutMapByContent(pole(3))).map_id, third.map_id);
  EXPECT_EQ(Value(robot.PutMapByContent(pole(1))).version, 1);
  EXPECT_EQ(Value(admin.GetMap(third.map_id)), pole(3));
  for (const MapInfo& info : Value(admin.ListMaps()))
    EXPECT_EQ(info.uploaded_by, info.map_id == third.map_id ? "robot two" : "robot");

  EXPECT_TRUE(Fails(robot.PutMap(first.map_id, pole(9)).status(), "id_from_content",
                    Code::kPermissionDenied));
  EXPECT_TRUE(Fails(admin.PutMap(first.map_id, pole(9)).status(), "named by its content",
                    Code::kFailedPrecondition));
  EXPECT_TRUE(IsOk(robot.PutMapByContent(pole(1)).status()));
  ASSERT_TRUE(IsOk(admin.DeleteMap(second.map_id)));
  EXPECT_TRUE(IsOk(robot.PutMapByContent(pole(4)).status()));

  const Map large = {OccupancyGrid{{2000, 2000, 0.05}, std::vector(4'000'000, Cell::kOccupied)}};
  EXPECT_EQ(other.PutMapByContent(large).status().code(), Code::kResourceExhausted);
  EXPECT_TRUE(IsOk(admin.PutMapByContent(large).status()));
}

constexpr const char* kPose = R"({"pose": {"x_m": 1, "y_m": 2, "yaw_rad": 3}})";

TEST_F(Access, EveryRouteIsTriedByEveryRole) {
  ASSERT_TRUE(IsOk(Start()));
  const std::vector<std::pair<std::string, Roles>> routes = {
      {"/metrics", kReaders},
      {"/healthz", kCallers},
      {"/livez", kCallers},
      {"/dashboard/events", kReaders},
      {"/", kCallers},
      {"/dashboard/main.js", kCallers},
      {"/dashboard/fleet", kReaders},
      {"/dashboard/map?map_id=site&version=0", kReaders},
      {"/dashboard/changes?map_id=site", kReaders},
      {"/api/v1/openapi.json", kCallers},
      {"/api/v1/robots", kReaders},
      {"/api/v1/events", kReaders},
      {"/api/v1/maps", kReaders},
      {"/dashboard/pose?robot_id=robot", kOwnWriters}};
  const Endpoint admin = {server->address(), TokenOf("admin")};
  Value(FleetClient(admin).PutMap("site", scenario.MakeMap()));
  ASSERT_TRUE(IsOk(Listener(admin, Config())->AwaitOpen(kLongWait)));
  for (const auto& [path, allowed] : routes) {
    for (const std::string& caller : kCallers) {
      httplib::Client http("http://" + server->http_address());
      http.set_bearer_token_auth(TokenOf(caller));
      const int refusal = caller == "none" || caller == "unknown" ? 401 : 403;
      const httplib::Result result =
          Contains(path, "pose") ? http.Post(path, kPose, "application/json") : http.Get(path);
      EXPECT_EQ(result->status, allowed.contains(caller) ? 200 : refusal)
          << path << " by " << caller;
    }
  }
  httplib::Client viewer("http://" + server->http_address());
  viewer.set_bearer_token_auth(TokenOf("viewer"));
  EXPECT_EQ(
      viewer.Post("/dashboard/AcceptMapChangesRequest", R"({"mapId": "site"})", "application/json")
          ->status,
      403);
}

TEST_F(Access, APageFromElsewhereCannotUseAServerThatTrustsLoopback) {
  ASSERT_TRUE(IsOk(Listener(endpoint(), Config())->AwaitOpen(kLongWait)));
  httplib::Client http("http://" + server->http_address());
  EXPECT_EQ(http.Post("/dashboard/pose?robot_id=robot", kPose, "text/plain")->status, 400);
  EXPECT_EQ(http.Get("/dashboard/fleet", {{"Host", "elsewhere.example:80"}})->status, 403);
  EXPECT_EQ(http.Get("/dashboard/fleet", {{"Host", "localhost:80"}})->status, 200);

  Restart({.http = "127.0.0.1:0", .insecure = true, .allowed_hosts = "rumbo, replica-1"});
  httplib::Client insecure("http://" + server->http_address());
  EXPECT_EQ(insecure.Get("/dashboard/fleet", {{"Host", "elsewhere.example"}})->status, 403);
  EXPECT_EQ(insecure.Get("/metrics", {{"Host", "Replica-1:8080"}})->status, 200);
}

TEST_F(Access, TlsServesThoseWhoTrustTheServer) {
  UseTls();
  ASSERT_TRUE(IsOk(Start()));
  EXPECT_TRUE(IsOk(Listener({server->address(), TokenOf("robot"), TlsOf("")}, {.robot_id = "robot"})
                       ->AwaitOpen(kLongWait)));
  for (const std::optional<Tls>& tls :
       {std::optional<Tls>(), std::optional(Tls{folder.Read("stranger.pem")})})
    EXPECT_EQ(FleetClient({server->address(), TokenOf("admin"), tls}).ListMaps().status().code(),
              Code::kUnavailable);
  EXPECT_EQ(Https("/metrics", ""), 200);
  EXPECT_EQ(Fetch("/healthz"), "");
}

TEST_F(Access, MutualTlsServesOnlyThoseWithACertificate) {
  UseTls();
  options.tls_client_ca = folder / "client.pem";
  ASSERT_TRUE(IsOk(Start()));
  for (const std::string client : {"client", "stranger", ""}) {
    EXPECT_EQ(FleetClient({server->address(), TokenOf("viewer"), TlsOf(client)}).ListMaps().ok(),
              client == "client");
    EXPECT_EQ(Https("/metrics", client) == 200, client == "client");
  }
  EXPECT_EQ(Https("/healthz", ""), 200);
}

TEST(Tokens, ACommentIsNoPartOfARobotsId) {
  const server::Access access = Value(
      server::Access::Parse("robot 0123456789abcdef1 tug 7 # in bay 2\nrobot 0123456789abcdef2 tug "
                            "#3\t#old\nviewer 0123456789abcdef#3 # wall"));
  EXPECT_EQ(access.RobotOf("Bearer 0123456789abcdef1"), "tug 7");
  EXPECT_EQ(access.RobotOf("Bearer 0123456789abcdef2"), "tug #3");
  EXPECT_EQ(access.NameOf("Bearer 0123456789abcdef#3"), "viewer of line 3");
}

TEST_F(Access, ARevokedTokensStreamsEndAndNoOthers) {
  ASSERT_TRUE(IsOk(Start()));
  const Listener kept({server->address(), TokenOf("robot")}, {.robot_id = "robot"});
  const Listener revoked({server->address(), TokenOf("other robot")}, {.robot_id = "robot two"});
  ASSERT_TRUE(IsOk(kept->AwaitOpen(kLongWait)) && IsOk(revoked->AwaitOpen(kLongWait)));
  folder.Write("tokens", "admin short");
  EXPECT_TRUE(Fails(server->Reload(), "tokens:1: "));
  // With no call to Reload: the server sees the file change.
  const absl::Status watched =
      FleetClient({server->address(), TokenOf("viewer")}).WatchPoses({}, {}, [this](const auto&) {
        folder.Write("tokens",
                     "admin " + TokenOf("new") + "\nrobot " + TokenOf("robot") + " robot");
        return true;
      });
  EXPECT_TRUE(Fails(watched, "not known", Code::kUnauthenticated));
  EXPECT_TRUE(Eventually([&] { return absl::IsUnauthenticated(revoked->Send({})); }));
  EXPECT_TRUE(IsOk(kept.Play({{kSecond, OdometryPose{}}})));
  EXPECT_TRUE(Value(FleetClient({server->address(), TokenOf("new")})
                        .ListEvents({"robot", {EventKind::kGone}}))
                  .empty());
}

TEST_F(Access, NewCertificatesServeNewConnectionsAndBadOnesNone) {
  UseTls();
  options.tls_client_ca = folder.Write("authority.pem", folder.Read("client.pem"));
  ASSERT_TRUE(IsOk(Start()));
  const Tls old = TlsOf("client");
  const auto is_served = [this](const Tls& tls) {
    return FleetClient({server->address(), TokenOf("viewer"), tls}).ListMaps().ok();
  };
  const Listener robot({server->address(), TokenOf("robot"), old}, {.robot_id = "robot"});
  ASSERT_TRUE(IsOk(robot->AwaitOpen(kLongWait)));
  folder.Write("server.key", folder.Read("stranger.key"));
  EXPECT_TRUE(Fails(server->Reload(), "--tls-key is not"));
  EXPECT_TRUE(is_served(old));
  EXPECT_EQ(Https("/metrics", "client"), 200);

  MakeCertificate("server");
  folder.Write("authority.pem", folder.Read("stranger.pem"));
  ASSERT_TRUE(IsOk(server->Reload()));
  for (const std::string client : {"client", "stranger"}) {
    EXPECT_EQ(is_served(TlsOf(client)), client == "stranger");
    EXPECT_EQ(Https("/metrics", client) == 200, client == "stranger");
  }
  EXPECT_TRUE(IsOk(robot.Play({{kSecond, OdometryPose{}}})));
}

TEST_F(Access, BadCredentialsAreRefusedByTheirPlaceAndNeverRepeated) {
  const std::string secret = TokenOf("admin");
  for (const std::string& line : std::vector<std::string>{
           "root " + secret, secret, "robot " + secret, "viewer short", "viewer " + TokenOf("x")}) {
    options.tokens = folder.Write("tokens", "admin " + TokenOf("x") + "\n" + line);
    EXPECT_TRUE(Fails(Start(), "tokens:2: "));
    EXPECT_FALSE(Contains(Start().ToString(), "0123"));
  }
  options.tokens = folder.Write("tokens", "# none yet\n");
  EXPECT_TRUE(Fails(Start(), "no tokens"));
  options.tokens.clear();
  UseTls();
  options.tls_key = folder / "client.key";
  EXPECT_TRUE(Fails(Start(), "--tls-key is not"));
}

TEST_F(Access, BeyondLoopbackNeedsCredentialsOrInsecure) {
  // Each is refused before anything listens.
  for (const server::ServerOptions& open : {server::ServerOptions{.listen = "0.0.0.0:0"},
                                            {.listen = "[::]:0"},
                                            {.http = "192.0.2.1:0"}})
    EXPECT_TRUE(Fails(server::Server::Start(open).status(), "--insecure"));
  EXPECT_TRUE(IsOk(server::ListeningAddress("--listen", "0.0.0.0:1", options).status()));
  EXPECT_TRUE(IsOk(server::ListeningAddress("--listen", "0.0.0.0:1", {.insecure = true}).status()));
}

}  // namespace
}  // namespace rumbo::test
