/* The settings that a host can change. They cross the wire as doubles, and are the firmware's only floating
 * point: they become integers here, before any sample meets them. */
#ifndef SR_SETTINGS_H
#define SR_SETTINGS_H

#include "sr_profile.h"
#include "sr_text.h"
#include "sr_trigger.h"

/* Return whether all are in range and agree with each other. If not, write why. */
int sr_settings_check(const double settings[SR_SETTINGS], sr_text *why);

sr_trigger_config sr_settings_trigger(const sr_profile *profile, const double settings[SR_SETTINGS]);

/* The profile's description, with the present values in it. */
void sr_settings_describe(const sr_profile *profile, const double settings[SR_SETTINGS], sr_text *text);

#endif
