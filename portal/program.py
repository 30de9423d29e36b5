"""The portal registers its own forms, uploads and reports the way a program does."""

from portal.demo.operations import feed_until
from portal.disputes import filings as disputes
from portal.disputes import reports as dispute_reports
from portal.marketdata.kinds import MarketData
from portal.marketdata.reader import layouts
from portal.mis.reports import MARKET_NOTICE
from portal.programs import Program
from portal.registry import filings, reports
from portal.registry.uploads import ResourceList

PROGRAM = Program(
    key="portal",
    name="Registration and market",
    filings=(
        filings.CompanyRegistration(),
        filings.ResourceRegistration(),
        filings.RatingChange(),
        filings.PartyChange(),
        disputes.StatementDispute(),
    ),
    uploads=(MarketData(), ResourceList()),
    datasets=(
        layouts.SCED,
        layouts.PRC,
        layouts.DAM_AWARDS,
        layouts.STORAGE,
        layouts.LOAD_RESOURCE,
        layouts.OFFER_CAPS,
        layouts.QSE_LOAD,
        layouts.COP,
        layouts.DAM_PRICES,
    ),
    reports=(MARKET_NOTICE, reports.OUTAGES, reports.OUTAGE_DISCLOSURE, *dispute_reports.ALL),
    daily=feed_until,
    waiting=disputes.waiting,
    statement_records=disputes.statement_records,
    line_links=disputes.line_links,
    glossary={
        "ADR": "Alternative Dispute Resolution",
        "CDT": "Central Daylight Time",
        "CLAIMAMT": "Payment of a granted cost claim",
        "CST": "Central Standard Time",
        "DAM": "Day-Ahead Market",
        "DASWCAP": "Day-Ahead System-Wide Offer Cap",
        "DUNS": "Data Universal Numbering System: a company's 9 or 13 digit identifier",
        "ERCOT": "Electric Reliability Council of Texas",
        "HE": "Hour Ending: HE 19 runs from 18:00 to 19:00",
        "HSL": "High Sustained Limit: the most that a Resource can produce",
        "LACLAIMAMT": "Charge to Load for granted cost claims",
        "LRS": "Load Ratio Share: a QSE's part of all Load",
        "MIS": "Market Information System: where reports are posted",
        "MRA": "Must-Run Alternative",
        "PRC": "Physical Responsive Capability: the reserves that can respond at once",
        "PUCT": "Public Utility Commission of Texas",
        "QSE": "Qualified Scheduling Entity: represents Resources and Load, and settles with ERCOT",
        "SCED": "Security-Constrained Economic Dispatch, which runs about every five minutes",
        "SGIA": "Standard Generation Interconnection Agreement",
        "TDSP": "Transmission and/or Distribution Service Provider",
    },
)
