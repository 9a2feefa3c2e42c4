// Counts the results of observed policies, by the policy's name. Any thread may call these.
#pragma once

#include "base/buf.h"
#include "rewriter/observe/observation.h"

void observed_count(const char *policy, Observed result);
// Adds the metric in Prometheus's text format, unless nothing has been counted.
void observed_print(Buf *out);
