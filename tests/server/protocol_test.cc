// The Localize stream as a client in any language sees it, without the SDK.

#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/grpcpp.h>

#include <deque>
#include <filesystem>
#include <thread>

#include "client/sdk/channel.h"
#include "proto/convert.h"
#include "proto/grpc_status.h"
#include "rumbo/v1/fleet_service.grpc.pb.h"
#include "rumbo/v1/localization_service.grpc.pb.h"
#include "tests/server/served.h"
#include "tests/support/scratch.h"

namespace rumbo::test {
namespace {

using Code = absl::StatusCode;

class RawStream {
 public:
  explicit RawStream(const std::shared_ptr<grpc::Channel>& channel)
      : stream_(v1::LocalizationService::Stub(channel).Localize(&context)) {}

  bool Write(const v1::LocalizeRequest& request) { return stream_->Write(request); }

  std::optional<v1::LocalizeResponse> Ask(const v1::LocalizeRequest& request) {
    v1::LocalizeResponse response;
    if (!Write(request) || !stream_->Read(&response)) return std::nullopt;
    return response;
  }

  absl::Status Finish() {
    for (v1::LocalizeResponse response; stream_->Read(&response);) continue;
    return FromGrpc(stream_->Finish());
  }

  grpc::ClientContext context;

 private:
  std::unique_ptr<grpc::ClientReaderWriter<v1::LocalizeRequest, v1::LocalizeResponse>> stream_;
};

class Protocol : public Served {
 protected:
  v1::LocalizeRequest Open(const std::string& robot_id = "robot") const {
    v1::LocalizeRequest request;
    ToProto(Config(robot_id), *request.mutable_open());
    request.mutable_open()->set_run_id("run");
    return request;
  }

  static v1::LocalizeRequest Batch(std::uint64_t sequence, int readings = 1) {
    v1::LocalizeRequest request;
    request.mutable_batch()->set_sequence(sequence);
    for (int i = 0; i < readings; ++i) {
      const Stamp stamp = (static_cast<Stamp>(sequence) * readings + i) * 10 * kMillisecond;
      ToProto(Reading{stamp, Encoders{}}, *request.mutable_batch()->add_readings());
    }
    return request;
  }

  absl::Status Refusal(const std::vector<v1::LocalizeRequest>& requests) const {
    RawStream stream(channel);
    for (const v1::LocalizeRequest& request : requests) stream.Write(request);
    return stream.Finish();
  }

  // A call by name, with hand-encoded messages.
  std::string Call(const std::string& method, const std::string& bytes) const {
    const grpc::Slice slice(bytes);
    grpc::ClientContext context;
    grpc::CompletionQueue queue;
    grpc::ByteBuffer answer;
    grpc::Status status;
    const auto call =
        grpc::GenericStub(channel).PrepareUnaryCall(&context, method, {&slice, 1}, &queue);
    call->StartCall();
    call->Finish(&answer, &status, nullptr);
    void* tag = nullptr;
    bool ok = false;
    queue.Next(&tag, &ok);
    grpc::Slice whole;
    if (!status.ok() || !answer.DumpToSingleSlice(&whole).ok()) return status.error_message();
    return {whole.begin(), whole.end()};
  }

  std::shared_ptr<grpc::Channel> channel = MakeChannel(endpoint());
};

TEST_F(Protocol, RefusesABadOpenByTheFieldsName) {
  const auto with = [this](const std::function<void(v1::Open&)>& change) {
    v1::LocalizeRequest request = Open();
    change(*request.mutable_open());
    return Refusal({request});
  };
  const auto drive = [](v1::Open& open) { return open.mutable_robot()->mutable_drive(); };
  EXPECT_TRUE(Fails(with([&](auto& o) { drive(o)->set_track_m(-1); }), "robot.drive.track_m"));
  EXPECT_TRUE(Fails(with([&](auto& o) { drive(o)->clear_type(); }), "robot.drive.type"));
  EXPECT_TRUE(Fails(with([&](auto& o) { drive(o)->clear_wheel_radius_m(); }), "wheel_radius_m"));
  EXPECT_TRUE(
      Fails(with([](auto& o) { o.mutable_robot()->add_lidars()->mutable_mount()->set_x_m(NAN); }),
            "robot.lidars[1].mount.x_m"));
  EXPECT_TRUE(Fails(with([](auto& o) { o.set_robot_id("a\nb"); }), "robot_id"));
  EXPECT_TRUE(Fails(with([](auto& o) { o.mutable_start()->mutable_covariance()->set_xx(-2); }),
                    "start.covariance"));
  EXPECT_TRUE(
      Fails(with([](auto& o) { o.mutable_options()->set_late_window_s(NAN); }), "late_window_s"));
  EXPECT_TRUE(
      Fails(with([](auto& o) { o.set_map_id("moon"); }), "map_id \"moon\"", Code::kNotFound));
  EXPECT_TRUE(Fails(with([](auto& o) { o.set_map_version(9); }), "map_version 9", Code::kNotFound));
  EXPECT_TRUE(Fails(with([](auto& o) {
                      o.mutable_options()->mutable_icp()->set_metric(v1::ICP_METRIC_POINT_TO_POINT);
                    }),
                    "options.icp.covariance"));
  EXPECT_TRUE(Value(fleet().ListSessions()).empty());
}

TEST_F(Protocol, RefusesRequestsOutOfTurnOrOverTheLimit) {
  EXPECT_TRUE(Fails(Refusal({Batch(1)}), "first request must be open"));
  EXPECT_TRUE(Fails(Refusal({Open(), Open()}), "must be a batch"));
  EXPECT_TRUE(Fails(Refusal({Open(), Batch(0)}), "batch.sequence"));
  EXPECT_TRUE(
      Fails(Refusal({Open(), Batch(1, 10001)}), "batch.readings", Code::kResourceExhausted));
}

TEST_F(Protocol, ABatchBelowTheLastOneAppliedGetsANotice) {
  RawStream stream(channel);
  ASSERT_TRUE(stream.Ask(Open()) && stream.Ask(Batch(5)));
  const v1::Notice notice = stream.Ask(Batch(2, 3)).value().notices().at(0);
  EXPECT_TRUE(notice.dropped() && notice.count() == 3);
  EXPECT_TRUE(Contains(notice.detail(), "batch.sequence 2 is not above the last one applied, 5"));
}

TEST_F(Protocol, TheNewestStreamResumesTheSessionAndABatchIsAppliedOnce) {
  RawStream first(channel);
  EXPECT_FALSE(first.Ask(Open()).value().opened().resumed());
  EXPECT_EQ(first.Ask(Batch(1)).value().estimates_size(), 1);

  RawStream second(channel);
  const v1::LocalizeResponse opened = second.Ask(Open()).value();
  EXPECT_TRUE(opened.opened().resumed());
  EXPECT_EQ(opened.applied_sequence(), 1);
  EXPECT_TRUE(Fails(first.Finish(), "newer stream", Code::kUnavailable));
  EXPECT_EQ(second.Ask(Batch(1)).value().estimates_size(), 0);
  EXPECT_EQ(second.Ask(Batch(2)).value().applied_sequence(), 2);
  EXPECT_EQ(Value(fleet().GetSession("robot")).readings_applied, 2);
}

TEST_F(Protocol, AnAnswerIsRepeatedUntilTheRobotHasConfirmedIt) {
  const auto batch = [](std::uint64_t sequence, std::uint64_t answered) {
    v1::LocalizeRequest request = Batch(sequence);
    request.mutable_batch()->set_answered_sequence(answered);
    return request;
  };
  RawStream stream(channel);
  ASSERT_TRUE(stream.Ask(Open()));
  const std::string first = stream.Ask(batch(1, 0)).value().estimates(0).SerializeAsString();
  EXPECT_EQ(stream.Ask(batch(1, 0)).value().estimates().at(0).SerializeAsString(), first);
  EXPECT_EQ(stream.Ask(batch(1, 1)).value().estimates_size(), 0);
  v1::LocalizeRequest poll;
  poll.mutable_poll();
  EXPECT_TRUE(Eventually([&] { return stream.Ask(poll).value().durable_sequence() == 1; }));
}

TEST_F(Protocol, AWatcherThatDoesNotReadHoldsNoOneUp) {
  grpc::ClientContext context;
  v1::WatchPosesRequest request;
  request.set_period_s(0.01);
  const auto deaf = v1::FleetService::Stub(channel).WatchPoses(&context, request);
  EXPECT_TRUE(IsOk(Listener(endpoint(), Config()).Play(Record(scenario).readings)));
  EXPECT_TRUE(IsOk(fleet().WatchPoses(
      {}, {}, [](const PoseChanges& changes) { return changes.poses.empty(); })));
  context.TryCancel();
}

TEST_F(Protocol, AStreamThatDoesNotReadIsHeldBackAndOthersAreServed) {
  constexpr std::uint64_t kBatches = 2000;
  RawStream deaf(channel);
  ASSERT_TRUE(deaf.Ask(Open("deaf")));
  std::jthread writer([&] {
    for (std::uint64_t i = 1; i <= kBatches && deaf.Write(Batch(i, 1000)); ++i) continue;
  });
  EXPECT_TRUE(Eventually([&] { return Value(fleet().GetSession("deaf")).idle_s > 1; }));
  EXPECT_LT(Value(fleet().GetSession("deaf")).applied_sequence, kBatches / 2);
  EXPECT_TRUE(IsOk(Listener(endpoint(), Config()).Play(Record(scenario).readings)));
  deaf.context.TryCancel();
}

TEST_F(Protocol, TwoHundredStreamsNeedNoThreadOfTheirOwn) {
  const auto threads = [] {
    return std::distance(std::filesystem::directory_iterator("/proc/self/task"), {});
  };
  const auto before = threads();
  std::deque<RawStream> streams;
  for (int i = 0; i < 200; ++i) {
    ASSERT_TRUE(streams.emplace_back(channel).Ask(Open(std::to_string(i))));
  }
  EXPECT_LT(threads() - before, 20);
}

TEST_F(Protocol, ServesHealthAndReflectionWithoutAToken) {
  const Scratch folder;
  server =
      Value(server::Server::Start({.tokens = folder.Write("tokens", "admin 0123456789abcdef")}));
  channel = MakeChannel(endpoint());
  EXPECT_EQ(Call("/grpc.health.v1.Health/Check", ""), "\x08\x01") << "status: SERVING";
  const std::string services =
      Call("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
           "\x3a\x01*");  // list_services: "*"
  for (const char* name : {"LocalizationService", "FleetService", "MapService"}) {
    EXPECT_TRUE(Contains(services, std::string("rumbo.v1.") + name));
  }
}

}  // namespace
}  // namespace rumbo::test
