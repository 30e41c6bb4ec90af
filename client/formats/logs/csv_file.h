#pragma once

#include <functional>
#include <utility>

#include "client/formats/logs/merged_log.h"
#include "client/formats/text/csv_reader.h"

namespace rumbo::formats {

// A table with a reading in each row, stamped by the column t.
class CsvFile final : public SensorFile {
 public:
  using Data = decltype(Reading::data);
  using RowParser = std::function<Data(CsvReader&)>;

  CsvFile(CsvReader reader, RowParser parser)
      : reader_(std::move(reader)), parser_(std::move(parser)) {}

  absl::StatusOr<std::optional<Reading>> Next() override {
    std::optional<Reading> reading;
    if (reader_.Next()) reading = {reader_.Time("t"), parser_(reader_)};
    if (!reader_.status().ok()) return reader_.status();
    return reading;
  }

  LineReader& lines() override { return reader_.lines(); }

 private:
  CsvReader reader_;
  RowParser parser_;
};

}  // namespace rumbo::formats
