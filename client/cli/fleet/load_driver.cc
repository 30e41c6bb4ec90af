#include "client/cli/fleet/load_driver.h"

#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/support/proto_buffer_reader.h>

#include <deque>
#include <queue>

#include "client/sdk/channel.h"
#include "proto/convert.h"
#include "proto/grpc_status.h"
#include "proto/packed_scan.h"
#include "rumbo/v1/localization_service.pb.h"

namespace rumbo::cli {
namespace {

constexpr double kPeriodS = ToSeconds(kLoadPeriod);
constexpr double kDrainS = 5;  // What is not answered by then is lost.
constexpr double kSmallest = 1e-7;
constexpr double kStep = 0.01;

class Driver {
 public:
  Driver(const Endpoint& endpoint, double measure_s) : endpoint_(endpoint), measure_s_(measure_s) {}

  LoadResult Run(const std::vector<LoadRobot>& robots, double end_s,
                 const std::function<void()>& on_measuring) {
    for (const LoadRobot& robot : robots)
      agenda_.emplace(robot.start_s, &streams_.emplace_back(robot));
    agenda_.emplace(measure_s_, nullptr);
    while (!agenda_.empty()) {
      const auto [due_s, stream] = agenda_.top();
      if (Serve(due_s)) continue;
      agenda_.pop();
      if (stream == nullptr) on_measuring();
      if (stream != nullptr && Tick(*stream, due_s) && due_s + kPeriodS < end_s)
        agenda_.emplace(due_s + kPeriodS, stream);
    }
    while (awaited_ > 0 && Serve(end_s + kDrainS)) continue;
    is_over_ = true;
    for (const Stream& stream : streams_) {
      if (stream.context) stream.context->TryCancel();
    }
    while (pending_ > 0) Serve(Now() + 1);
    queue_.Shutdown();
    return result_;
  }

 private:
  struct Stream;
  struct Tag {
    Stream* stream;
    void (Driver::*handle)(Stream&, bool);
  };
  struct Stream {
    explicit Stream(const LoadRobot& whose) : robot(whose) {}

    const LoadRobot& robot;
    std::unique_ptr<grpc::ClientContext> context;
    std::unique_ptr<grpc::GenericClientAsyncReaderWriter> call;
    Tag on_written = {this, &Driver::OnWritten};
    Tag on_read = {this, &Driver::OnRead};
    Tag on_finished = {this, &Driver::OnFinished};
    grpc::ByteBuffer answer;
    grpc::Status status;
    double opened_s = -1;
    std::size_t due = 0;
    std::size_t written = 0;  // With the open.
    std::size_t answered = 0;
    bool packs = false;
    bool is_writing = true;
    bool has_ended = false;
  };

  double Now() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - began_).count();
  }
  void* Expect(Tag& tag) {
    ++pending_;
    return &tag;
  }

  // Handles one event, if there is one before then.
  bool Serve(double until_s) {
    void* tag = nullptr;
    bool ok = false;
    const auto deadline = std::chrono::system_clock::now() + Duration(FromSeconds(until_s - Now()));
    if (queue_.AsyncNext(&tag, &ok, deadline) != grpc::CompletionQueue::GOT_EVENT) return false;
    --pending_;
    const auto [stream, handle] = *static_cast<Tag*>(tag);
    (this->*handle)(*stream, ok);
    return true;
  }

  // Returns whether the robot goes on. Its batches fall due from the first tick after it is let in.
  bool Tick(Stream& stream, double due_s) {
    if (!stream.call && !stream.has_ended) {
      stream.context = std::make_unique<grpc::ClientContext>();
      Authorize(endpoint_, *stream.context);
      stream.call =
          grpc::GenericStub(MakeChannel(endpoint_))
              .PrepareCall(stream.context.get(), "/rumbo.v1.LocalizationService/Localize", &queue_);
      stream.call->StartCall(Expect(stream.on_written));
    } else if (stream.opened_s >= 0) {
      if (stream.due++ == 0) stream.opened_s = due_s;
      result_.batches_due += stream.robot.is_measured ? 1 : 0;
      awaited_ += stream.robot.is_measured && !stream.has_ended ? 1 : 0;
      if (due_s >= measure_s_) result_.lateness_s.Add(Now() - due_s);
      Write(stream);
    }
    return stream.opened_s >= 0 || !stream.has_ended;
  }

  void Write(Stream& stream) {
    if (stream.is_writing || stream.has_ended || is_over_ || stream.written > stream.due) return;
    grpc::Slice bytes;
    if (stream.written == 0) {
      v1::LocalizeRequest request;
      ToProto(stream.robot.config, *request.mutable_open());
      bytes = grpc::Slice(request.SerializeAsString());
    } else {
      const LoadScript& script = *stream.robot.script;
      const std::string& batch =
          (stream.packs ? script.packed : script.batches).at(stream.written - 1);
      bytes = grpc::Slice(batch.data(), batch.size(), grpc::Slice::STATIC_SLICE);
    }
    ++stream.written;
    stream.is_writing = true;
    stream.call->Write(grpc::ByteBuffer(&bytes, 1), Expect(stream.on_written));
  }

  void OnWritten(Stream& stream, bool ok) {
    if (stream.written == 0) stream.call->Read(&stream.answer, Expect(stream.on_read));
    stream.is_writing = !ok;
    Write(stream);
  }

  void OnRead(Stream& stream, bool ok) {
    if (!ok) {
      stream.has_ended = true;
      if (stream.robot.is_measured) awaited_ -= stream.due - stream.answered;
      stream.call->Finish(&stream.status, Expect(stream.on_finished));
      return;
    }
    {
      grpc::ProtoBufferReader bytes(&stream.answer);
      response_.ParseFromZeroCopyStream(&bytes);
    }
    stream.answer.Clear();
    stream.call->Read(&stream.answer, Expect(stream.on_read));
    if (stream.opened_s < 0) {
      stream.opened_s = Now();
      stream.packs = response_.opened().compact_scans();
    } else if (stream.robot.is_measured && !is_over_) {
      Score(stream);
    }
  }

  void Score(Stream& stream) {
    const std::size_t index = stream.answered++;
    --awaited_;
    ++result_.batches_answered;
    for (const v1::Notice& notice : response_.notices())
      result_.readings_dropped += notice.dropped() ? notice.count() : 0;
    const double due_s = stream.opened_s + kPeriodS * static_cast<double>(index);
    if (due_s < measure_s_) return;
    result_.latency_s.Add(Now() - due_s);
    const Estimate estimate =
        response_.estimates().empty() ? Estimate{} : FromProto(response_.estimates(0));
    result_.not_tracking += estimate.status == TrackingStatus::kTracking ? 0 : 1;
    result_.error_m.Add(Distance(estimate.map_from_robot, stream.robot.script->truth.at(index)));
  }

  void OnFinished(Stream& stream, bool /*ok*/) {
    if (!stream.is_writing) {
      stream.call.reset();
      stream.context.reset();  // Which closes its connection.
    }
    // As the SDK does, for as long as it can still be there for the measurement.
    if (stream.opened_s < 0 && stream.status.error_code() == grpc::RESOURCE_EXHAUSTED &&
        Now() + 2 < measure_s_) {
      agenda_.emplace(stream.robot.start_s + std::ceil(Now() + 0.5 - stream.robot.start_s),
                      &streams_.emplace_back(stream.robot));
      return;
    }
    if ((is_over_ && stream.opened_s >= 0) || !stream.robot.is_measured) return;
    ++(stream.opened_s < 0 ? result_.robots_refused : result_.robots_broken);
    result_.first_failure.Update(FromGrpc(stream.status));
  }

  const Endpoint& endpoint_;
  const double measure_s_;
  const std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
  grpc::CompletionQueue queue_;
  std::deque<Stream> streams_;
  using Due = std::pair<double, Stream*>;
  std::priority_queue<Due, std::vector<Due>, std::greater<>> agenda_;
  v1::LocalizeResponse response_;
  LoadResult result_;
  std::size_t pending_ = 0;  // Operations.
  std::size_t awaited_ = 0;  // Answers.
  bool is_over_ = false;
};

}  // namespace

LoadScript LoadScript::Of(const sim::Scenario& scenario, double seconds) {
  LoadScript script;
  v1::LocalizeRequest request;
  for (sim::Run run(scenario); kPeriodS * static_cast<double>(script.batches.size()) < seconds;) {
    for (Reading reading : run.Step()) {
      if (auto* scan = std::get_if<Scan>(&reading.data)) RoundRanges(*scan);
      ToProto(reading, *request.mutable_batch()->add_readings());
    }
    if (run.truth().stamp % kLoadPeriod != 0) continue;
    request.mutable_batch()->set_answered_sequence(script.batches.size());
    request.mutable_batch()->set_sequence(script.batches.size() + 1);
    script.batches.push_back(request.SerializeAsString());
    for (v1::Reading& reading : *request.mutable_batch()->mutable_readings()) {
      if (reading.has_scan()) Pack(*reading.mutable_scan());
    }
    script.packed.push_back(request.SerializeAsString());
    script.truth.push_back(run.truth().pose);
    request.Clear();
  }
  return script;
}

void Histogram::Add(double value) {
  const double bucket = std::log(std::max(kSmallest, value) / kSmallest) / kStep;
  ++counts_[static_cast<std::size_t>(std::min(bucket, static_cast<double>(counts_.size() - 1)))];
  ++total_;
}

double Histogram::Quantile(double share) const {
  std::uint64_t count = 0;
  for (std::size_t i = 0; i < counts_.size() && total_ > 0; ++i) {
    count += counts_[i];
    if (static_cast<double>(count) >= share * static_cast<double>(total_))
      return kSmallest * std::exp(kStep * static_cast<double>(i + 1));
  }
  return 0;
}

LoadResult DriveLoad(const Endpoint& endpoint, const std::vector<LoadRobot>& robots,
                     double measure_s, double end_s, const std::function<void()>& on_measuring) {
  return Driver(endpoint, measure_s).Run(robots, end_s, on_measuring);
}

}  // namespace rumbo::cli
