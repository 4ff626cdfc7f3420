"""The headers under which files give the terms that make a bond more than a bullet."""

_NAMES = {
    "call_price": "callprice nextcallprice firstcallprice nxtcallpx nextcallpx firstcallpx callpx "
    "callstrike",
    "par_call_date": "parcalldate parcall nextparcalldate firstparcalldate nxtparcalldt",
    "call_schedule": "callschedule callsched calls",
    "call_type": "calltype callstyle calloptiontype callfeature calltyp callfrequency",
    "margin": "margin quotedmargin resetmargin floatingmargin floatermargin couponmargin "
    "loanmargin fltspread floatspread floaterspread floatingspread floatingratespread resetspread "
    "couponspread loanspread statedspread spreadoverindex indexspread liborspread sofrspread "
    "backendspread spread",
    "fixed_until": "fixeduntil fixedrateenddate fixedenddate fixedtofloatdate fixedtofloatingdate "
    "fixtofloatdate floatdate floatstartdate floatingstartdate firstresetdate firstcouponresetdate "
    "resetdate couponresetdate rateresetdate nextresetdate nextreset nxtrefixdt nextrefixdate",
    "reset_frequency": "resetfrequency resetfreq refixfreq refixfrequency floatfrequency "
    "floatingfrequency rateresetfrequency resetperiod",
    "first_coupon": "firstcoupon firstcoupondate firstcpndt firstcpndate firstpaymentdate "
    "firstpaydate firstinterestdate firstinterestpaymentdate",
    "sinking": "sinking sinkingschedule sinkschedule sinkingfundschedule amortisationschedule "
    "amortizationschedule amortschedule principalschedule",
    "factor": "factor currentfactor poolfactor principalfactor paydownfactor sinkfactor "
    "sinkingfactor sinkingfundfactor",
    "index_ratio": "indexratio idxratio inflationfactor inflationratio inflationindexratio "
    "indexfactor indexationfactor cpiratio tdidxratio",
    "real_yield": "realyield realytm realyieldtomaturity",
    "discount_rate": "discountrate bankdiscountrate bankdiscount discountyield discrate",
    "side": "side longshort longorshort payoffprofile direction",
    "put_date": "putdate nextputdate nxtputdt firstputdate",
    "floor": "floor couponfloor ratefloor indexfloor liborfloor sofrfloor",
    "cap": "cap couponcap ratecap",
}
TERM_FIELDS = {field: names.split() for field, names in _NAMES.items()}
"""Each field's usual headers, without case or punctuation; the first that is present wins."""
DATE_FIELDS = ("call_date", "par_call_date", "fixed_until", "first_coupon")
SCHEDULE_FIELDS = ("call_schedule", "sinking")
