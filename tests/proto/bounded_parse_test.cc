#include "proto/bounded_parse.h"

#include <grpcpp/support/byte_buffer.h>

#include "rumbo/v1/localization_service.pb.h"
#include "rumbo/v1/map_service.pb.h"
#include "tests/support/expect.h"
#include "tests/support/sizes.h"

namespace rumbo::test {
namespace {

constexpr absl::StatusCode kTooMany = absl::StatusCode::kResourceExhausted;

// Protobuf merges what stands twice, so each copy of a message adds to its lists.
absl::Status Parse(const std::string& bytes, google::protobuf::Message& request) {
  const grpc::Slice slice(bytes);
  grpc::ByteBuffer buffer(&slice, 1);
  return ParseBounded(buffer, request);
}

TEST(BoundedParse, RefusesEmptyEntriesBeforeAnyIsAllocated) {
  v1::LocalizeRequest request;
  for (int i = 0; i < 50'000; ++i) request.mutable_batch()->add_readings();
  v1::LocalizeRequest parsed;
  EXPECT_TRUE(Fails(Parse(request.SerializeAsString(), parsed),
                    "batch.readings has more entries than the limit of 10000", kTooMany));
  request.mutable_batch()->mutable_readings()->DeleteSubrange(1000, 49'000);
  EXPECT_TRUE(Fails(Parse(Repeated(request.SerializeAsString(), 8000), parsed),
                    "the request has more", kTooMany));
  EXPECT_TRUE(
      Fails(Parse(Repeated("\x78\x01", 8'000'000), parsed), "the request has more", kTooMany));
  EXPECT_FALSE(parsed.has_batch());

  v1::PutMapRequest upload;
  for (int i = 0; i <= 100'000; ++i) upload.mutable_chunk()->add_landmarks();
  EXPECT_TRUE(Fails(Parse(upload.SerializeAsString(), upload), "chunk.landmarks", kTooMany));
}

TEST(BoundedParse, TakesALargeBatchThatIsWithinTheLimits) {
  v1::LocalizeRequest request;
  for (int i = 0; i < 10'000; ++i)
    request.mutable_batch()->add_readings()->mutable_scan()->mutable_ranges_m()->Resize(360, 1);
  const std::string bytes = request.SerializeAsString();
  v1::LocalizeRequest parsed;
  EXPECT_TRUE(IsOk(Parse(bytes, parsed)));
  EXPECT_TRUE(parsed.SerializeAsString() == bytes);
  EXPECT_TRUE(Fails(Parse(bytes.substr(0, bytes.size() - 5), parsed), "malformed"));
}

}  // namespace
}  // namespace rumbo::test
