/* For each growing stack in the ledger, finds the root that holds most of its blocks. This marks
 * the heap again, a root at a time. With the world stopped, no marks set, inside survey_run. */
#pragma once
#include "collectors/survey.h"

enum obstacle holders_find(struct survey *survey, struct marker *marker);
